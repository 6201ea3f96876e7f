"""The summary of `check`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from seriatim.basis.interest_words import percent
from seriatim.files.printable import printable
from seriatim.results.summary import Grid, Heading, Item, passed_over, unvalued_and_read

_LONGEST_TEXT, _LONGEST_CONDITIONS = 40, 200


def _short(value: Any, longest: int = _LONGEST_TEXT) -> str:
    text = f"{value:,.15g}" if isinstance(value, int | float) else printable(value)
    return text if len(text) <= longest else text[: longest - 3] + "..."


def _values(column: Mapping[str, Any]) -> str:
    if column["least"] is None:
        return ", ".join(f"{_short(code)} {count:,}" for code, count in column["commonest"].items())
    return " to ".join(dict.fromkeys(_short(column[end]) for end in ("least", "greatest")))


def _file(file: Mapping[str, Any]) -> Iterator[Item]:
    yield f"{file['file']}: {file['records']:,} records"
    yield from (f"  {sentence}" for sentence in (file["description"], *file["habits"]))
    rows = [(_short(c["header"]), c["name"], c["kind"], c["filled"], _values(c)) for c in file["columns"]]
    yield from ("", Grid(("header", "read as", "kind", "filled", "values"), rows))
    for name, value in file["constants"].items():
        yield f"  The layout gives every record {name} = {value}"
    for name, headers in file.get("formulas", {}).items():
        yield f"  For {name}, the layout reads {', '.join(map(repr, headers)) or 'no column'}"
    if file["ignored_columns"]:
        yield from ("", f"  Columns ignored: {', '.join(map(repr, file['ignored_columns']))}")
    yield ""


def _named(named: Mapping[str, Any]) -> tuple[Any, ...]:
    ends = (named[end] for end in ("least", "greatest") if named["records"])
    values = " to ".join(dict.fromkeys(map(percent if named["key"] in ("interest", "ceded") else _short, ends)))
    key = f"{named['key']} of {_short(named['basis'])}" if named["basis"] else named["key"]
    return key, printable(named["source"]), named["records"], values


def _groups(title: str, groups: Sequence[Mapping[str, Any]], name_files: bool) -> Iterator[Item]:
    yield from ("", Heading(title) if groups else f"No {title.lower()}.")
    for group in groups:
        count, code = f"{group['records']:,}  " if group["records"] else "", group.get("code")
        yield f"  {count}" + f"{group['column']} {group['reason']}".strip() + (f" [{code}]" if code else "")
        longest = _LONGEST_CONDITIONS if group["reason"].startswith("matches ") else _LONGEST_TEXT
        for example in group["examples"]:
            place = (f"{example['file']}, " if name_files else "") + f"line {example['line']}"
            certificate = f", certificate {_short(example['certificate'])}" if example["certificate"] else ""
            yield f"      {place}{certificate}" + (f": {_short(example['value'], longest)}" if example["value"] else "")


def screening_summary(findings: Mapping[str, Any]) -> Iterator[Item]:
    yield from (Heading(f"Records at {findings['valuation_date']}"), "")
    for file in findings["files"]:
        yield from _file(file)
    if "named" in findings:
        yield from (Grid(("", "source", "records", "values"), [_named(each) for each in findings["named"]]), "")
    totals = findings["totals"]
    rows = [("accepted", totals["accepted"], totals["benefit"]), *unvalued_and_read(totals)]
    yield Grid(("", "records", "benefit"), rows)
    if findings["default_starts"]:
        yield from ("", f"Records with no start_date, which take the default: {findings['default_starts']:,}")
    if findings["passed_over"]:
        yield from ("", *passed_over(findings["passed_over"]))
    yield from _groups("Rejects", findings["rejects"], len(findings["files"]) > 1)
    yield from _groups("Warnings", findings["warnings"], len(findings["files"]) > 1)
