"""Each annuitant's chance of living to a date."""

from typing import NamedTuple

import numpy as np

from seriatim.kernel.book import Book
from seriatim.kernel.features import resolve_any
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.primitives import blank, copy_row
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.records import FaultCodes, Records
from seriatim.kernel.survival import annuitant_survival
from seriatim.kernel.work import Work, new_work


class Survived(NamedTuple):
    chances: Floats
    faults: FaultCodes


@entry("the chances of survival")
def _survive(records: Records, book: Book, until: int, work: Work, survived: Survived) -> None:
    for index in range(survived.faults.size):
        terms = blank(work.terms)
        survived.faults[index] = resolve_any(records, index, book, terms)
        if not survived.faults[index]:
            copy_row(terms, work.terms, 0)
            survived.chances[index] = annuitant_survival(book, work.terms[0], until)


def survive(records: Records, book: Book, until: int) -> Survived:
    """From `book.now` to a tick. No basis may have rates by record."""
    survived = Survived(chances=np.zeros(len(records.sex)), faults=np.zeros(len(records.sex), np.int16))
    _survive(records, book, until, new_work(), survived)
    return survived
