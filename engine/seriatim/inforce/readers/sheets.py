"""Whether rows that a workbook's reader passes over look like records."""

import re
from collections.abc import Sequence

import polars as pl

from seriatim.inforce.headers import known, plain
from seriatim.inforce.layout import Layout, code_key

ROWS_SAMPLED = 300
_SEXES = {"m", "f", "male", "female"}
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}\b|\d{1,2}[- ]?[A-Za-z]{3}[- ]?\d{2,4}|(\d{5}|\d{8})$")
_AMOUNT = re.compile(r"\W{0,2}\d[\d, ]*(\.\d+)?\W{0,2}")
Rows = Sequence[Sequence[str]]


def first_rows(columns: Sequence[pl.Series], start: int = 0, count: int = ROWS_SAMPLED) -> Rows:
    return list(zip(*(cells.slice(start, count).fill_null("").str.strip_chars() for cells in columns), strict=True))


def _shape(cell: str) -> str:
    """14/3/1950 and 1/11/1962 have one shape, and so have 9876 and 18336."""
    return re.sub(r"\d+", lambda run: "9" if len(run[0]) <= 3 else "9999", re.sub(r"[^\W\d]+", "a", cell))


def _describes_a_life(row: Sequence[str]) -> bool:
    """Whether it has a sex, a date and another number, in any columns."""
    dates = [at for at, cell in enumerate(row) if _DATE.match(cell)]
    figures = {*dates, *(at for at, cell in enumerate(row) if _AMOUNT.fullmatch(cell))}
    return bool(dates) and len(figures) > 1 and any(cell.casefold() in _SEXES for cell in row)


class Likeness:
    """What the records that are read look like, for files whose sexes are codes or whose dates are unusual."""

    def __init__(self, headers: Sequence[str], records: Rows, layout: Layout) -> None:
        mapped = {plain(header): name for name, header in layout.columns.items()}
        places = {mapped.get(plain(header)) or known(header): at for at, header in enumerate(headers)}
        self._birth, self._sex = places.get("birth_date"), places.get("sex")
        self._needed = [places[name] for name in ("certificate", "benefit", "monthly_benefit") if name in places][:2]
        self._births = {_shape(row[self._birth]) for row in records if self._birth is not None} - {""}
        self._sexes = {code_key(row[self._sex]) for row in records if self._sex is not None} - {""}
        self._sexes |= set(layout.codes.get("sex", ()))

    def _continues(self, row: Sequence[str]) -> bool:
        cells = dict(enumerate(row))
        return (
            self._birth is not None
            and _shape(cells.get(self._birth, "")) in self._births
            and (self._sex is None or code_key(cells.get(self._sex, "")) in self._sexes)
            and all(cells.get(at) for at in self._needed)
        )

    def any_record(self, rows: Rows) -> bool:
        return any(_describes_a_life(row) or self._continues(row) for row in rows)
