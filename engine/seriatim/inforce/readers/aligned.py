"""Columns lined up with spaces over a rule, as sqlcmd, SQL*Plus, Db2 and isql write unless told otherwise."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.files.text import decode_value

_RULE = re.compile(r" *([-=])\1*( +\1+){2,}\s*")


@dataclass(frozen=True)
class Alignment:
    """`gaps` are the places of the spaces that separate the columns."""

    gaps: Sequence[int]

    @classmethod
    def of(cls, rule: str) -> "Alignment | None":
        if not _RULE.fullmatch(rule):
            return None
        return cls([dashes.start() - 1 for dashes in re.finditer(r"[-=]+", rule)][1:])

    def cells(self, line: str) -> list[str]:
        line = line.lstrip("\f").expandtabs()
        return [line[start:end].strip() for start, end in pairwise([0, *self.gaps, len(line) + self.gaps[-1]])]

    def with_tabs(self, lines: pl.Series, kinds: Callable[[pl.Series], pl.Series]) -> pl.Series:
        """The lines with tabs between their cells. One that is no record, or runs over a gap, stays in one piece."""
        line = pl.col("line")
        spans = [(start, end - start) for start, end in pairwise([0, *self.gaps])] + [(self.gaps[-1], None)]
        cells = [line.str.slice(*span).str.strip_chars().str.replace_all('"', '""') for span in spans]
        fits = pl.all_horizontal(line.str.slice(gap, 1).is_in([" ", ""]) for gap in self.gaps)
        joined = pl.concat_str([pl.lit('"') + cell + '"' for cell in cells], separator="\t")
        choice = pl.when(fits & pl.col("kind").is_null()).then(joined).otherwise(line)
        return pl.DataFrame({"line": lines, "kind": kinds(lines)}).select(choice).to_series()


class AlignedText:
    """Such text, read as text split by tabs with the same lines."""

    def __init__(
        self, read: Callable[[int], bytes], alignment: Alignment, kinds: Callable[[pl.Series], pl.Series], longest: int
    ) -> None:
        self._read, self._alignment, self._kinds, self._longest = read, alignment, kinds, longest
        self._waiting = b""

    def read_after(self, text: NDArray[np.uint8], size: int) -> NDArray[np.uint8]:
        """`text`, followed by about `size` bytes more. There are none only at the end."""
        while True:
            more = self._read(size)
            lines = (self._waiting + more).splitlines(keepends=True)
            # The last line may be unfinished. One that is too long is passed on, to be refused.
            self._waiting = lines.pop() if more and len(lines[-1]) <= self._longest else b""
            if lines or not more:
                break
        texts = pl.Series([decode_value(line).rstrip("\r\n").expandtabs() for line in lines], dtype=pl.String)
        tabbed = "".join(f"{line}\n" for line in self._alignment.with_tabs(texts, self._kinds)).encode()
        return np.concatenate([text, np.frombuffer(tabbed, np.uint8)])
