"""What a curve's file holds, or lacks, besides the points that were used."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from seriatim.basis.readers.curves.candidates import Candidate, Point, row_name, row_text
from seriatim.files.sheets import Row, Sheet
from seriatim.files.workbook.cells import column_letters
from seriatim.remarks import MOST_NAMED, PassedOver, RunWarning


def _terms(points: list[Point]) -> set[str]:
    return {point.term for point in points}


def doubts_about_points(
    chosen: Candidate, neighbours: list[Candidate], entries: list[Point], empty: list[Point], notes: list[Row]
) -> Iterator[RunWarning]:
    sheet = chosen.grid.sheet
    counts_rows = len(entries) > 2 and all(point.term == str(at) for at, point in enumerate(entries))
    if counts_rows and chosen.heading and not (chosen.term_heading or chosen.grid.terms_across):
        yield RunWarning(
            "curve_terms_doubtful",
            f"{sheet.where}: the terms were taken from a column with no heading that counts from 0, which may only "
            "number the rows. Head it `term` if the first rate is for 0 years, or else add a column of terms.",
        )
    if empty:
        terms = ", ".join(point.term for point in empty[:5]) + " and more" * (len(empty) > 5)
        yield RunWarning(
            "curve_points_missing",
            f"{sheet.where}: {chosen.place} has no rate at these terms: {terms}. They take their rates from the "
            "nearest terms. Fill them in if the curve has rates there.",
        )
    for each in neighbours:
        if each.keys != chosen.keys and len(each.rows) == 1 and each.points()[0].term not in _terms(entries):
            yield RunWarning(
                "curve_points_missing",
                f"{sheet.at(each.rows[0])} is the only one of {' '.join(each.keys)!r}, and has a term that the "
                "chosen curve lacks. Mend its name if it belongs to that curve.",
            )
            break
    if not notes:
        return
    headings = [row_text(row) for row in chosen.grid.headings]
    last = max(point.row.line for point in entries)
    for row in notes:
        if row.line < last and row_text(row) not in headings and not chosen.grid.terms_across:
            yield RunWarning(
                "curve_points_missing",
                f"{sheet.at(row)} has {row_text(row)[:40]!r} among the curve's points, and was not used. "
                "Mend it if it is a point, or else remove it.",
            )
            return


def passed_over(
    chosen: Candidate,
    candidates: list[Candidate],
    sheets: list[Sheet],
    notes: list[Row],
    empty: list[Point],
    path: Path,
) -> Iterator[PassedOver]:
    grid, sheet = chosen.grid, chosen.grid.sheet

    def rows(found: Iterable[Row]) -> list[str]:
        return [row_name(sheet, row) for row in found]

    with_curves = {each.grid.sheet.name for each in candidates}
    other_sheets = [each.name for each in sheets if each is not sheet]
    neighbours = [each for each in candidates if each.grid is grid and each is not chosen]
    top, note_lines = (grid.headings or grid.body)[0].line, {row.line for row in notes}
    titles = [row for row in sheet.rows if row.line < top]
    in_use = {*chosen.columns, grid.unit_column}
    if grid.terms_across:
        other_curves = [each.place for each in neighbours]
        in_use |= set(range(chosen.columns[0]))
    else:
        other_curves = [f"the rows of {' '.join(each.keys)!r}" for each in neighbours if each.keys != chosen.keys]
        in_use |= {chosen.term_column, *(at for at in grid.text_columns if chosen.rows[0].cell(at) in chosen.keys)}
    in_use |= {at for each in chosen.continued for at in (each.term_column, *each.columns)}
    names = {each.columns[0]: each.name for each in neighbours if not grid.terms_across}
    table = [*grid.headings, *(row for row in chosen.rows if row.line not in note_lines)]
    columns = []
    for at in sorted({at for row in table for at, cell in enumerate(row.cells) if cell} - in_use):
        name = names.get(at) or next(filter(None, (row.cell(at) for row in grid.headings)), "")
        columns.append(f"column {name[:40]!r}" if name else f"column {column_letters(at)}")
    for source, reason, places in (
        (str(path), "not the chosen sheet", [f"sheet {name!r}" for name in other_sheets if name in with_curves]),
        (str(path), "no rates by term", [f"sheet {name!r}" for name in other_sheets if name not in with_curves]),
        (sheet.where, "not the curve's terms or rates", columns),
        (sheet.where, "not the chosen curve", list(dict.fromkeys(other_curves))),
        (sheet.where, "parameters, not points of the curve", rows(grid.parameters)),
        (sheet.where, "titles and notes", rows(row for row in (*titles, *notes) if row not in grid.parameters)),
        (sheet.where, "the terms again", rows(grid.headings[1:] if grid.terms_across else [])),
        (sheet.where, "no rate", [f"term {point.term}" for point in empty]),
    ):
        if places:
            yield PassedOver(source, reason, tuple(places[:MOST_NAMED]), unnamed=len(places[MOST_NAMED:]))
