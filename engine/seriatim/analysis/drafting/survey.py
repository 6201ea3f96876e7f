"""What each column of the records holds, and which of that may be copied into a draft."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from seriatim.analysis.drafting.lines import toml
from seriatim.errors import InputError
from seriatim.files.plurals import counted
from seriatim.files.printable import printable
from seriatim.files.unsettled import OPEN
from seriatim.inforce.advice import says
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.headers import known, plain
from seriatim.inforce.identifiers import look_national, names_national_number
from seriatim.inforce.parsing.common import tidy
from seriatim.inforce.parsing.numbers import parse_number
from seriatim.inforce.readers.margins import is_prophet
from seriatim.inforce.source import Source

MOST_RECORDS = 1_000_000
MOST_FILES = 100
MOST_CODES = 50
LONGEST_CODE = 40
_MOST_VALUES = 2000
_PIECE = 50_000
_PERSONAL = (
    r"\w*names?|first|last|middle|initials?|mi|title|address|addr|street|city|town|zip|post ?code|postal|\w*phone|tel|"
    r"mobile|e ?mail|bank|account|acct|iban|sort|routing|notes?|comments?|remarks?|id|dob|birth\w*|born|age|"
    r"salary|passport|password|medical|diagnosis"
)
_CODED = (
    r"status|stat|type|code|cd|plan|form|option|class|category|flag|ind|indicator|tier|mode|timing|division|section|"
    r"basis|frequency|freq|sex|gender|trigger|method|currency|product|reason"
)
_DATE = re.compile(r"\d{1,4}([-/. ])\d{1,2}\1\d{1,4}\b.*|\d{1,2}[- ]?[A-Za-z]{3,9}[- ]?\d{2,4}|[A-Za-z]{3,9} \d+, ?\d+")
_DIGITS_OF_DATE = re.compile(r"(18|19|20)\d\d[01]\d[0-3]\d|[0-3]\d[0-3]\d(18|19|20)\d\d")
_NO_DATE = re.compile(r"[0/.-]+|9999\W?(12\W?31|99\W?99)|(12\W?31|31\W?12|99\W?99)\W?9999|0001-01-01")


def without_time(cell: str) -> str:
    return re.sub(r"[ T]00:00.*", "", cell)


def is_no_date(cell: str) -> bool:
    """Whether it can only be a placeholder."""
    return bool(_NO_DATE.fullmatch(without_time(cell)))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell) or _DIGITS_OF_DATE.fullmatch(cell))


def may_be_copied(code: str) -> bool:
    return len(code) <= LONGEST_CODE and not (is_date(code) or look_national([code]) or re.search(r"@|\d{6}", code))


@dataclass(eq=False)
class Seen:
    """One column. `values` counts its different cells, up to a limit, and `files` has its position in each file."""

    header: str
    filled: int = 0
    empty: int = 0
    values: Counter[str] = field(default_factory=Counter)
    files: dict[int, int] = field(default_factory=dict)

    @property
    def is_nameless(self) -> bool:
        return bool(re.fullmatch(r"field_\d+_\d+|unnamed column \d+", self.header))

    def add(self, cells: pl.Series) -> None:
        text = tidy(cells).drop_nulls()
        self.filled += len(text)
        self.empty += len(cells) - len(text)
        if len(self.values) < _MOST_VALUES:
            counts = text.to_frame("cell").group_by("cell", maintain_order=True).len().head(_MOST_VALUES)
            self.values.update(dict(counts.rows()))

    @cached_property
    def numbers(self) -> list[float]:
        """The different cells that are numbers with no percent sign."""
        cells = pl.Series([cell for cell in self.values if "%" not in cell], dtype=pl.String)
        return parse_number(cells, COLUMNS["cola"], 1, lambda _: ".").values.drop_nulls().drop_nans().to_list()

    @cached_property
    def holds_dates(self) -> bool:
        return 2 * sum(count for cell, count in self.values.items() if is_date(cell)) > self.values.total()

    @property
    def holds_flags(self) -> bool:
        return bool(self.values) and all(_is_flag(cell) or cell.lower() in ("y", "n") for cell in self.values)

    @cached_property
    def is_national(self) -> bool:
        # Our own certificates are nine digits, so under that very name the digits alone are no evidence.
        return names_national_number(self.header) or look_national(list(self.values), self.header != "certificate")

    @property
    def codes(self) -> list[tuple[str, int]]:
        """The cells that may be copied, commonest first. A column of too many different ones holds no codes."""
        ranked = sorted(self.values.items(), key=lambda item: (-item[1], item[0]))
        return [] if len(ranked) > MOST_CODES else [pair for pair in ranked if may_be_copied(pair[0])]

    def described(self) -> str:
        """Its counts. Cells are shown only if the header, or their shortness, says that they are codes."""
        if not self.filled:
            return "empty"
        if self.is_national:
            return f"{self.filled:,} filled; may be national numbers, which results must not show"
        short = 1 if self.is_nameless else 2  # a proposed field may be the end of a name
        coded = says(self.header, _CODED) or all(len(cell) <= short or _is_flag(cell) for cell in self.values)
        if coded and not says(self.header, _PERSONAL) and len(self.codes) == len(self.values):
            return f"{self.filled:,} filled: " + ", ".join(f"{toml(code)} {count:,}" for code, count in self.codes)
        different = counted(len(self.values), "different value")
        return f"{self.filled:,} filled, with {'at least ' * (len(self.values) >= _MOST_VALUES)}{different}"


def _is_flag(cell: str) -> bool:
    return cell.lower() in ("yes", "no", "true", "false")


@dataclass(frozen=True)
class Survey:
    sources: Sequence[Source]
    columns: Sequence[Seen]
    records: int


def _check_header(source: Source) -> None:
    """A record that is taken for the header would put one person's particulars in the draft."""
    headers = [header.strip() for header in source.headers]
    particulars = [header for header in headers if is_date(header) or look_national([header]) or header in ("M", "F")]
    if particulars and sum(bool(known(header)) for header in headers) < 2:
        raise InputError(f"{source.name} has no header row that can be found. Add a first row that names its columns.")


def survey(sources: Sequence[Source], most: int = MOST_RECORDS) -> Survey:
    """Columns of different files are one if their headers match. Every file gives at least its first piece."""
    columns: dict[tuple[str, int], Seen] = {}
    records = 0
    for file, source in enumerate(sources):
        _check_header(source)
        own, repeats = [], Counter[str]()
        for at, header in enumerate(source.headers):
            # A layout matches a header by its letters and digits, and takes no line break in one.
            name = printable(header).strip().replace(OPEN, "?") or f"unnamed column {at + 1}"
            repeats[plain(name)] += 1
            own.append(Seen(name))
            if at or not is_prophet(source.headers):
                own[-1] = columns.setdefault((plain(name), repeats[plain(name)]), own[-1])
                own[-1].files[file] = at
        for piece in source.pieces(range(len(own)), min(most, _PIECE)):
            for seen, cells in zip(own, piece.read().columns, strict=True):
                seen.add(cells)
            records += piece.rows
            if records >= most:
                break
    if not records:
        raise InputError(f"{sources[0].name} has no records, so nothing shows what its columns hold. Give a full file.")
    kept = [seen for seen in columns.values() if seen.filled or not seen.header.startswith("unnamed column ")]
    return Survey(sources, kept, records)
