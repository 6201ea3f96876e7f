"""Every code of a column that is used, with its count, and its meaning or a question."""

import calendar
import re
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from seriatim.analysis.drafting.lines import Line, Sheet, question, toml
from seriatim.analysis.drafting.meanings import code_meanings, unknown_forms
from seriatim.analysis.drafting.survey import LONGEST_CODE, MOST_CODES, Seen
from seriatim.files.plurals import counted
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.layout import code_key
from seriatim.inforce.parsing.codes import is_active
from seriatim.inforce.parsing.numbers import parse_number

_MONTHS = {name.lower(): at for names in (calendar.month_name, calendar.month_abbr) for at, name in enumerate(names)}
_HINTS = {
    "sex": {"1|h": "M", "2|w": "F"},
    "status": {
        r"r|p|ret\w*|.*pay.*": "in_pay",
        r"t|v|def\w*|.*vest.*|term\w*": "deferred",
        r"b|s|w|.*(spouse|benef|depend).*": "beneficiary",
        r"dis\w*": "disabled",
        r"dec\w*": "deceased",
    },
}


def _merged(seen: Seen) -> list[tuple[str, int]]:
    """A layout takes 1 and 01, or R and r, as one code, and refuses to have it twice."""
    merged: dict[str, tuple[str, int]] = {}
    for code, count in seen.codes:
        first, earlier = merged.get(code_key(code), (code, 0))
        merged[code_key(code)] = first, earlier + count
    return list(merged.values())


def _as_read(name: str, codes: list[str]) -> list[Any]:
    column = COLUMNS[name]
    if column.kind == "code":
        return code_meanings(name, codes)
    numbers = parse_number(pl.Series(name, codes, pl.String), column, 1, lambda _: ".").values.to_list()
    if name == "frequency" and {3, 6} & set(numbers):  # the months between payments, perhaps, and then so are 1 and 12
        numbers = [None if code[0].isdigit() else number for code, number in zip(codes, numbers, strict=True)]
    return [int(number) if number in column.codes else None for number in numbers]


def _asked(name: str, seen: Seen, code: str, count: int) -> Line:
    hints = _HINTS.get(name.removeprefix("joint_"), {})
    hint = next((ours for pattern, ours in hints.items() if re.fullmatch(pattern, code_key(code))), None)
    advice = [f"{f'Perhaps {toml(hint)}. ' if hint else ''}One of {', '.join(map(toml, COLUMNS[name].codes))}."]
    if name == "status":
        advice.append(
            f"To leave them out, delete this line and add to exclude, under [layout]: {is_among(seen, [code])}"
        )
    return question(code, f"What is this {toml(seen.header)}, in {counted(count)}?", *advice)


def _code_lines(name: str, seen: Seen) -> Iterator[Line]:
    merged = _merged(seen)
    read = _as_read(name, [code for code, _ in merged])
    for (code, count), ours in zip(merged, read, strict=True):
        if month := name == "cola_month" and _MONTHS.get(code.lower()):
            yield Line(code, month, counted(count))
        elif name == "status" and is_active(code):
            yield Line(code, "deferred", f"{counted(count)}: see exclude, above", commented=True)
        elif ours is None:
            yield _asked(name, seen, code, count)
        else:
            yield Line(code, ours, counted(count), commented=None not in read)


def _form_lines(seen: Seen) -> Iterator[Line]:
    merged = _merged(seen) + [("", seen.empty)] * bool(seen.empty)
    unknown = unknown_forms([code for code, _ in merged])
    for code, count in merged:
        if code not in unknown:
            yield Line(code, None, f"{counted(count)}, of a form that is known", commented=True)
            continue
        number = int((re.findall("[0-9]{1,3}", code) or [0])[0])
        terms: Mapping[str, float] = {"survivor_fraction": 0.5, "certain_years": 10}
        if re.search(r"(?i)j|surv", code) and 25 <= number <= 100:
            terms = {"survivor_fraction": number / 100}
        elif re.search(r"(?i)c|g", code) and 0 < number <= 30:
            terms = {"certain_years": number}
        advice = f"Its terms, such as {toml(terms)}, or {{}} if it adds nothing to the other columns."
        yield question(
            code, f"What does {'this' if code else 'an empty'} {toml(seen.header)} pay, in {counted(count)}?", advice
        )


def add_codes(sheet: Sheet, name: str, seen: Seen) -> None:
    table = "forms" if name == "form" else f"codes.{name}"
    if lines := list(_form_lines(seen) if name == "form" else _code_lines(name, seen)):
        sheet.add(table, *lines)


def unlisted(seen: Seen) -> str:
    """A note on any cells that the draft does not copy."""
    count = seen.filled - sum(count for _, count in seen.codes)
    why = f"over {MOST_CODES} codes" if len(seen.values) > MOST_CODES else f"over {LONGEST_CODE} letters, or personal"
    return f"; {count:,} are not listed ({why}), and check shows any that are not known" if count else ""


def sql_name(header: str) -> str:
    return '"' + header.replace('"', '""') + '"'


def is_among(seen: Seen, codes: list[str]) -> str:
    """A formula for the records that have these codes, however they are spelled in the file."""
    keys = set(map(code_key, codes))
    listed = ("'" + code.replace("'", "''") + "'" for code, _ in seen.codes if code_key(code) in keys)
    return f"{sql_name(seen.header)} IN ({', '.join(listed)})"
