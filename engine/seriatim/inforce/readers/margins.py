"""What people put above and below their records: titles, the header, and a row of totals."""

import re
from collections.abc import Mapping, Sequence

from seriatim.errors import InputError
from seriatim.inforce.headers import known, plain
from seriatim.inforce.identifiers import is_usual_id
from seriatim.inforce.layout import Layout
from seriatim.remarks import PassedOver, Remark, RunWarning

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


def is_prophet(headers: Sequence[str]) -> bool:
    """Whether this is the header of a Prophet model-point file, whose first column only marks each kind of row."""
    return bool(headers and re.fullmatch(r"![0-9]*|&", headers[0].strip()))


def _cell(name: str, cells: Sequence[str], headers: Sequence[str], layout: Layout) -> str:
    mapped = layout.columns.get(name)  # which a joined file may not have
    found = [at for at, header in enumerate(headers) if mapped and plain(header) == plain(mapped)]
    found += [at for at, header in enumerate(headers) if known(header) == name]
    found += [at for at, header in enumerate(headers) if name == "certificate" and is_usual_id(header)]
    position = found[0] if found else len(cells)
    text = cells[position].strip() if position < len(cells) else ""
    return "" if text == "NULL" else text  # as a database leaves the other columns of its totals


def is_totals(cells: Sequence[str], headers: Sequence[str], layout: Layout) -> bool:
    """Whether a file's last row is its totals: it describes no life, and says "total" or names nobody."""
    if len(cells) != len(headers):
        return bool(_TOTAL.match(next((text for text in cells if text.strip()), "")))
    certificate, sex, birth, start, end = (
        _cell(name, cells, headers, layout) for name in ("certificate", "sex", "birth_date", "start_date", "end_date")
    )
    if re.search(r"[0-9]", certificate) and re.search(r"[0-9]", start + end):  # an annuity certain needs no life
        return False
    lives = {*map(known, headers), *(n for n, h in layout.columns.items() if plain(h) in map(plain, headers))}
    if not lives & {"sex", "birth_date"} and re.search(r"[0-9]", certificate) and not _TOTAL.match(certificate):
        return False  # in one of two files that are joined, no row describes a life
    nameless = not certificate and "certificate" not in layout.formulas
    lifeless = all(not text or _TOTAL.match(text) for text in (sex, birth))
    return lifeless and (any(_TOTAL.match(text) for text in cells) or nameless)


def title_remarks(
    file: str, titles: Mapping[str, Sequence[str]], headers: Sequence[str], layout: Layout
) -> list[Remark]:
    """What to say of the rows above the header. `titles` has each one's cells under its place, such as "line 1"."""
    remarks: list[Remark] = [PassedOver(file, "above the header", tuple(titles))] if titles else []
    for place, cells in titles.items():
        sex, birth = (_cell(name, cells, headers, layout) for name in ("sex", "birth_date"))
        if re.fullmatch(r"(?i)[mf12]|(fe)?male", sex) and len(re.findall(r"[0-9]", birth)) >= 4:
            text = f"{file}, {place}, looks like a record, but is above the header and is not valued. Move it below."
            return [*remarks, RunWarning("records_above_header", text)]
    return remarks
