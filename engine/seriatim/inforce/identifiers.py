"""Which columns may serve as the certificate. Results and reports show it, so a national number never may."""

import re
from collections.abc import Sequence

from seriatim.inforce.advice import says, words

_USUAL = re.compile(
    r"(member|membership|mbr|participant|policy|pol|employee|emp|ee)(id|no|num|number|nbr|ref|reference)"
)
_NATIONAL_HEADER = (
    r"\w*ssn\w*|s s n|ss (no|num|number|nbr)|^ss$|soc(ial)? ?(sec|ins)\w*|national ?(ins|id)\w*|nat ins|nino|ni|"
    r"ni(no|num|number)|sin|i?tin|tax ?(payer )?id|bsn"
)
# A Social Security number, perhaps masked; a Canadian social insurance number; a British national insurance number.
_NATIONAL = re.compile(
    r"[\dX*]{3}[-. ][\dX*]{2}[-. ]\d{4}|[X*]{5}\d{4}|\d{3}[- ]\d{3}[- ]\d{3}|[A-Z]{2}( ?\d\d){3} ?[A-D]", re.IGNORECASE
)
_NINE_DIGITS = re.compile(r"(?!000)\d{9}(\.0)?")


def is_usual_id(header: str) -> bool:
    """Whether it is the header of a member's, participant's, policy's or employee's number."""
    return bool(_USUAL.fullmatch(words(header.replace("#", " no")).replace(" ", "")))


def names_national_number(header: str) -> bool:
    return says(header, _NATIONAL_HEADER)


def look_national(cells: Sequence[str], bare: bool = True) -> bool:
    """Whether any cell is written as a national number is or, with `bare`, half of them are nine digits."""
    if any(_NATIONAL.search(cell) for cell in cells):
        return True
    return bare and 2 * sum(bool(_NINE_DIGITS.fullmatch(cell)) for cell in cells) >= max(len(cells), 1)
