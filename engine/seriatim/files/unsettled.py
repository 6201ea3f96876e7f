"""The lines of a drafted job that the user has still to settle."""

import os
import re
from pathlib import Path

from seriatim.errors import InputError
from seriatim.files.plurals import counted
from seriatim.files.printable import printable
from seriatim.files.settings import LARGEST_FILE
from seriatim.files.text import read_text

OPEN = "???"
"""The value of such a line. No key takes it."""
_OPEN_LINE = re.compile(r"""\s*(?:(?:[\w.-]+|"(?:[^"\\]|\\.)*")\s*=\s*)?"\?\?\?"\s*,?\s*(#.*)?""")


def unsettled(job: Path) -> list[str]:
    """Each line, after its number."""
    numbered = enumerate(read_text(job, LARGEST_FILE).replace("\r", "").split("\n"), 1)
    return [f"line {number}: {printable(line.strip())}" for number, line in numbered if _OPEN_LINE.fullmatch(line)]


def refuse_unsettled(job: Path) -> None:
    """Stop at a draft that still has questions, and list them all, where reading it would name only the first."""
    if os.path.isfile(job) and (lines := unsettled(job)):  # noqa: PTH113 (Path's raises for a long name)
        listed = "".join(f"\n  {line}" for line in lines)
        raise InputError(
            f'{job} has {counted(len(lines), "line")} to settle. Put an answer in place of each "{OPEN}". '
            f"The comments under it give the choices.{listed}"
        )
