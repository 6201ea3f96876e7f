"""A SAS data set (SAS7BDAT), read by pyreadstat."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.readers.loose_types import as_loose_text, declared
from seriatim.inforce.readers.margins import check_width
from seriatim.inforce.source import Piece, Raw
from seriatim.remarks import Remark

# A number is a date or a time only by its format. pyreadstat knows too few of them, and fails at a far date.
_DATETIME = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|[BE]8601(D[NTXZ]|LX)|IS8601D[NTZ]|NLDATM\w*|...DFDT"
)
_DATE = re.compile(
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|([BE]|IS)8601DA|MONYY|YYMON|WEEKDAT[EX]|WORDDAT[EX]|JULIAN|"
    r"JULDAY|YEAR|QTRR?|MONTH|MONNAME|DAY|DOWNAME|WEEKDAY|WEEK[UVW]|NLDATE\w*|MINGUO|NENGO|...DF(DD|DE|MY|WDX|WKX)"
)
_DAYS_TO_1970 = 3653
_DAYS = (-138_061, 2_936_547)  # from 1582, where SAS's calendar starts, to 9999
_FIRSTS_OF_MARCH = (745_154, 2_206_123)  # of 4000 and 8000, which are not leap years to SAS
# The converter holds back a text's last letter in case an accent follows, and ReadStat gives it to the next text.
_GARBLED = re.compile(r"1255|1258|TCVN")


def _bad_encoding(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} has text that can't be read in the encoding that it states ({cause}). "
        "Save it from SAS again, with ENCODING='UTF-8'."
    )


def _read(path: Path, **options: Any) -> tuple[Any, Any]:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(f"{path} is a SAS data set. To read it, install: pip install 'seriatim[sas]'") from None
    try:
        columns, facts = pyreadstat.read_sas7bdat(
            path, output_format="dict", disable_datetime_conversion=True, user_missing=True, **options
        )
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, OSError, ValueError) as error:
        if re.search("encoding|character set|codec", str(error)):
            raise _bad_encoding(path, str(error)) from None
        raise InputError(f"{path} is damaged or incomplete ({error}). Copy or export it again.") from None
    return columns, facts


def _type(stored: str, format: str | None) -> pl.DataType:
    if stored == "string":
        return pl.String()
    name = re.sub(r"\d*(\.\d*)?$", "", (format or "").upper())
    return pl.Datetime("ms") if _DATETIME.fullmatch(name) else pl.Date() if _DATE.fullmatch(name) else pl.Float64()


def _cells(name: str, values: list[Any], dtype: pl.DataType) -> pl.Series:
    """A special missing value, such as .A, may not mean an empty cell. It stays as text, as does a far date."""
    if dtype == pl.String:
        return pl.Series(name, values, pl.String).replace("", None)
    odd = {}
    try:
        cells = pl.Series(name, values, pl.Float64)
    except TypeError:
        odd = {at: f".{value}" for at, value in enumerate(values) if isinstance(value, str)}
        cells = pl.Series(name, [None if isinstance(value, str) else value for value in values], pl.Float64)
    cells = cells.fill_nan(None)
    if dtype.is_temporal():
        per_day, ticks = (1, 1) if dtype == pl.Date else (86_400, 1000)
        far = (~(cells // per_day).is_between(*_DAYS)).arg_true()
        odd |= {at: f"{cells[at]:.15g} (no SAS date)" for at in far}
        cells = cells.scatter(far, None)
        leap_days = sum((cells >= day * per_day).cast(pl.Int64) for day in _FIRSTS_OF_MARCH)
        since_1970 = cells + (leap_days - _DAYS_TO_1970) * per_day
        cells = (since_1970 * ticks).floor().cast(pl.Int64).cast(dtype)
    if not odd:
        return cells
    return as_loose_text(cells).scatter(sorted(odd), [odd[at] for at in sorted(odd)])


@dataclass(frozen=True)
class _Rows:
    path: Path
    columns: Sequence[tuple[str, pl.DataType]]
    start: int
    rows: int
    share: float

    def read(self) -> Raw:
        names = [name for name, _ in self.columns]
        found, _ = _read(self.path, usecols=names, row_offset=self.start, row_limit=self.rows)
        if any(len(found[name]) != self.rows for name in names):
            raise InputError(f"{self.path} has fewer rows than its header says. Copy or export it again.")
        return Raw([_cells(name, found[name], dtype) for name, dtype in self.columns], self.start + 1)


class SasFile:
    has_loose_types = True
    remarks: Sequence[Remark] = ()

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        _, facts = _read(path, metadataonly=True)
        if _GARBLED.search(facts.file_encoding or ""):
            raise _bad_encoding(path, facts.file_encoding)
        self.headers: list[str] = facts.column_names
        check_width(self.name, self.headers)
        self._stored = [
            _type(facts.readstat_variable_types[name], facts.original_variable_types[name]) for name in self.headers
        ]
        self.types = [declared(dtype) for dtype in self._stored]
        self.description, self._rows = f"a SAS data set in {facts.file_encoding}", int(facts.number_rows or 0)

    @property
    def date_system(self) -> int:
        """Asked only about a date that is a bare number, where the layout does not say."""
        raise InputError(
            f"{self.name} has numbers for dates, with no date format to show what they count. Under [layout] in the "
            'job, set date_system = "sas" if they are days from 1960, or "excel" if they came from a spreadsheet.'
        )

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        columns = [(self.headers[at], self._stored[at]) for at in positions]
        for start in range(0, self._rows, rows):
            count = min(rows, self._rows - start)
            yield _Rows(self.path, columns, start, count, count / self._rows)
