"""The summary of `check`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from seriatim.files.printable import printable
from seriatim.results.summary import Grid, Heading, Item, passed_over, unvalued_and_read

_LONGEST_TEXT = 40


def _short(value: Any) -> str:
    text = f"{value:,.15g}" if isinstance(value, int | float) else printable(value)
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."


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


def _groups(title: str, groups: Sequence[Mapping[str, Any]], name_files: bool) -> Iterator[Item]:
    yield from ("", Heading(title) if groups else f"No {title.lower()}.")
    for group in groups:
        count, code = f"{group['records']:,}  " if group["records"] else "", group.get("code")
        yield f"  {count}" + f"{group['column']} {group['reason']}".strip() + (f" [{code}]" if code else "")
        for example in group["examples"]:
            place = (f"{example['file']}, " if name_files else "") + f"line {example['line']}"
            certificate = f", certificate {_short(example['certificate'])}" if example["certificate"] else ""
            yield f"      {place}{certificate}" + (f": {_short(example['value'])}" if example["value"] else "")


def screening_summary(findings: Mapping[str, Any]) -> Iterator[Item]:
    yield from (Heading(f"Records at {findings['valuation_date']}"), "")
    for file in findings["files"]:
        yield from _file(file)
    totals = findings["totals"]
    rows = [("accepted", totals["accepted"], totals["benefit"]), *unvalued_and_read(totals)]
    yield Grid(("", "records", "benefit"), rows)
    if findings["default_starts"]:
        yield from ("", f"Records with no start_date, which take the default: {findings['default_starts']:,}")
    if findings["passed_over"]:
        yield from ("", *passed_over(findings["passed_over"]))
    yield from _groups("Rejects", findings["rejects"], len(findings["files"]) > 1)
    yield from _groups("Warnings", findings["warnings"], len(findings["files"]) > 1)
