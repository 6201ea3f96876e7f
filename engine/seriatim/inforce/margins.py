"""What people put above and below their records: titles, the header, and a row of totals."""

import re
from collections.abc import Sequence

from seriatim.errors import InputError
from seriatim.inforce.headers import known, plain
from seriatim.inforce.layout import Layout

TITLE_ROWS = 100
MOST_COLUMNS = 2000
_TOTAL = re.compile(r"\W*(grand\W*|sub\W*)?(totals?|sum|count)\b", re.IGNORECASE)


def header_score(cells: Sequence[str], layout: Layout) -> int:
    """How many of our columns a row names. The first row with the best score is the header."""
    mapped = {plain(header) for header in layout.columns.values()}
    return len({plain(cell) for cell in cells[:MOST_COLUMNS] if known(cell) or plain(cell) in mapped})


def check_width(file: str, headers: Sequence[str]) -> None:
    if len(headers) > MOST_COLUMNS:
        raise InputError(f"{file} has more than {MOST_COLUMNS:,} columns. Export only those that are needed.")


def is_totals(cells: Sequence[str], headers: Sequence[str], layout: Layout) -> bool:
    """Whether a file's last row is its totals: it describes no life, and says "total" or names nobody."""

    def cell(name: str) -> str:
        mapped = layout.columns.get(name)
        found = (at for at, h in enumerate(headers) if (plain(h) == plain(mapped) if mapped else known(h) == name))
        position = next(found, len(cells))
        return cells[position].strip() if position < len(cells) else ""

    labelled = any(_TOTAL.match(text) for text in cells)
    if len(cells) != len(headers):
        return bool(_TOTAL.match(next((text for text in cells if text.strip()), "")))
    lifeless = all(not cell(name) or _TOTAL.match(cell(name)) for name in ("sex", "birth_date"))
    return lifeless and (labelled or not cell("certificate"))
