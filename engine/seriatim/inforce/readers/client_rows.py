"""The rows that SQL clients and Prophet write among the records: rules, counts, repeated headers and markers.

A row is one of these only if the whole of it matches, so no record can be taken for one.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.inforce.source import Indexes
from seriatim.kernel.text import Rows
from seriatim.remarks import MOST_NAMED, PassedOver, Remark, RunWarning

TOTALS = "a row of totals"
_COUNT, _MARKER, _END = "a count of rows", "a Prophet marker row", "Prophet's end marker"
_NUMBER = r"[0-9][0-9,.]{0,20}"
# Clients count in their user's language: "2 rows affected", "2 record(s) selected", "2 Zeilen ausgewählt".
_ROW_WORDS = "row|record|registro|enregistrement|ligne|linha|fila|zeilen?|satz|rij|rijen|riga|righe"
_ROWS = rf"{_NUMBER} (?:{_ROW_WORDS})s?(?:[(/ ][\pL()/ ]{{1,40}})?"
_NUMLINES = r"NUMLINES[ ,;|\t]+([0-9]{1,18})\b"
_RULE = r"[-=+|:_ \t,;\"]*"
_KINDS = {
    "a rule": rf"{_RULE}(?:---|===|___|--\+){_RULE}",
    _COUNT: rf"\({_ROWS}\)|{_ROWS}(?:, [0-9]+ warnings?)?\.?(?: \([0-9.]+ \pL+\))?|"
    rf"{_NUMBER} Row\(s\) produced\. Time Elapsed: [0-9.]+s|Time taken: [0-9.]+ seconds, Fetched:? {_NUMBER} row\(s\)|"
    r"no rows selected\.?|Empty set(?: \([0-9.]+ sec\))?",
    "a message from an SQL client": r"(?:Completion time|Elapsed|Time): [0-9][-+0-9T:. ]*(?:ms|s|Z)?(?: \([0-9:.]+\))?|"
    r"(?:SQL>|mysql>|db2 =>)(?: [^,;|\t]*)?|Changed database context to '[^']*'\.|"
    r"\(return status = 0\)|"
    r"Warning: Null value is eliminated by an aggregate or other SET operation\.|DB20000I [\pL ]*\.",
}
_PROPHET_KINDS = {
    _END: "##END##",
    _MARKER: r"\"?(?:&|NUMLINES|VARIABLE_TYPES|Output_Format)\"?(?:[ ,;|\t].*)?",
    "a note in a Prophet file": r"[^*,;|\t]+",
}
# How such a row starts, if it has as many fields as a record. Any with more or fewer is examined anyway.
_STARTS = ("--", "==", "__", "+-", "|-", "|:", "| -", "| :", '"--', " --", "(", "\f", "\ufeff", "Completion time")
_PROPHET_STARTS = ("&", '"&', "#", "NUMLINES", "VARIABLE_TYPES", "Output_Format")


def _whole_row(pattern: str) -> str:
    """With the padding that a page break or a spreadsheet adds."""
    return rf"(?i)^[\s\ufeff]*(?:{pattern})[\s,;|\x1a]*$"


def _literal(text: str) -> str:
    return str(pl.escape_regex(text))


class ClientRows:
    """Finds such rows in one file. `titles` are its lines above the header."""

    def __init__(self, header: str, titles: Sequence[str], delimiter: str, prophet: bool) -> None:
        header = header.lstrip("\f").rstrip("\r\n")
        self._header = header.strip()
        kinds = _KINDS | (_PROPHET_KINDS if prophet else {})
        # A page's title comes again with another page number. With no delimiter in it, it can't be a record.
        worded = [title for title in titles if re.search(r"[^\W\d]{3}.*\s\S", title) and delimiter not in title]
        pages = [r"\s+".join("[0-9]+" if w.isdigit() else _literal(w) for w in title.split()) for title in worded]
        kinds |= {"a title again": "|".join(pages)} if pages and sum(map(len, pages)) < 5000 else {}
        self._patterns = {kind: _whole_row(pattern) for kind, pattern in kinds.items()}
        starts = (*_STARTS, f"-{delimiter}-", *(_PROPHET_STARTS if prophet else ()))
        self._starts = [start.encode() for start in starts] + [re.split(r"[^\0-\x7f]", header)[0][:200].encode()]
        counts = (re.match(_NUMLINES, title.strip(), re.IGNORECASE) for title in titles)
        self.stated_above = [int(count[1]) for count in counts if count]

    def kinds(self, rows: pl.Series) -> pl.Series:
        """The kind of each row of text, or null for a record."""
        row = pl.col("row")
        tests = (pl.when(row.str.contains(pattern)).then(pl.lit(kind)) for kind, pattern in self._patterns.items())
        header = pl.when(row.str.strip_chars(" \t\r\n\f\ufeff") == self._header).then(pl.lit("the header again"))
        return rows.to_frame("row").select(pl.coalesce(header, *tests)).to_series()

    def _suspects(self, text: NDArray[np.uint8], found: Rows, width: int) -> Indexes:
        """The few rows that are worth reading as text. A clean file costs one byte of each row."""
        suspect, first_bytes = found.fields != width, text[found.starts]
        present = np.bincount(first_bytes, minlength=256)
        for start in self._starts:
            if start and present[start[0]]:
                indexes = np.flatnonzero(first_bytes == start[0])
                for at, byte in enumerate(start[1:], 1):
                    indexes = indexes[text.take(found.starts[indexes] + at, mode="clip") == byte]
                    if not indexes.size:
                        break
                suspect[indexes] = True
        return np.flatnonzero(suspect)

    def find(
        self, text: NDArray[np.uint8], found: Rows, width: int, as_text: Callable[[Indexes], pl.Series]
    ) -> list[tuple[int, str, str]]:
        """The index, kind and text of each such row in a block."""
        suspects = self._suspects(text, found, width)
        if not suspects.size:
            return []
        rows = as_text(suspects)
        return pl.DataFrame({"index": suspects, "kind": self.kinds(rows), "text": rows}).drop_nulls().rows()


@dataclass
class Account:
    """The records of one file so far, the rows among them that are not records, and the counts that it states."""

    file: str
    stated: list[int]
    records: int = 0
    _lines: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    _counts: Counter[str] = field(default_factory=Counter)

    def pass_over(self, line: int, kind: str, text: str = "") -> None:
        self._counts[kind] += 1
        if self._counts[kind] <= MOST_NAMED:
            self._lines[kind].append(line)
        if kind == _COUNT:
            number = re.match(rf"(?:.*Fetched)?\W*({_NUMBER})", text, re.IGNORECASE)
            self.stated.append(int(re.sub(r"[,.]", "", number[1])) if number else 0)
        elif kind == _MARKER and (count := re.search(_NUMLINES, text, re.IGNORECASE)):
            self.stated.append(int(count[1]))

    def remarks(self, last_record_line: int) -> list[Remark]:
        remarks: list[Remark] = [
            PassedOver(self.file, kind, tuple(f"line {line}" for line in lines), self._counts[kind] - len(lines))
            for kind, lines in self._lines.items()
        ]
        # A query's count includes any row of totals that the query made.
        if self.stated and sum(self.stated) not in (self.records, self.records + self._counts[TOTALS]):
            text = (
                f"{self.file} says that it has {sum(self.stated):,} rows, but {self.records:,} records were read. "
                "Check that it is whole, and that nothing was added to it."
            )
            remarks.append(RunWarning("row_count", text))
        if self._counts[_END] and (end := self._lines[_END][0]) < last_record_line:
            text = (
                f"{self.file} has records after ##END## on line {end:,}. They are valued, so remove any that are old."
            )
            remarks.append(RunWarning("records_after_end", text))
        return remarks
