"""report.html: a run on one page, with no scripts and nothing to fetch."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.batch.cells import in_cents
from seriatim.batch.results import Results
from seriatim.reports import words
from seriatim.reports.charts import Series, columns
from seriatim.reports.page_markup import Markup, note, section, share, swing, table, tag
from seriatim.reports.page_sources import bases_section, sources_section
from seriatim.reports.words import cents, counted, money

_MOST_REASONS = 12
_MOST_REJECTS = 8
_MOST_WARNINGS = 20
_MOST_BASES_ACROSS = 4
_STATUS_STYLES = {"in_pay": "dark", "beneficiary": "warm", "deferred": "light"}
_FIGURES = ("Records", "Yearly benefit", "Reserve", "Share of reserve")

Sums = dict[tuple[Any, ...], list[int]]
"""Records, and benefit and reserve in cents, by their labels."""


def _regrouped(sums: Sums, *places: int) -> Sums:
    """Totals by some of the labels."""
    totals: Sums = {}
    for labels, (records, benefit, reserve) in sums.items():
        total = totals.setdefault(tuple([labels[at] for at in places]), [0, 0, 0])
        total[0] += records
        total[1] += benefit
        total[2] += reserve
    return totals


def _sums(profile: pl.DataFrame, *labels: str) -> Sums:
    rows = profile.group_by(labels).agg(pl.col("records", "benefit", "reserve").sum()).rows()
    return {row[:-3]: list(row[-3:]) for row in rows}


def _figures_table(heading: str, rows: Sequence[tuple[str, list[int]]]) -> Markup:
    records, benefit, reserve = (sum(figures[at] for _, figures in rows) for at in range(3))
    body = ((name, f"{n:,}", money(yearly), money(held), share(held, reserve)) for name, (n, yearly, held) in rows)
    return table((heading, *_FIGURES), body, ("Total", f"{records:,}", money(benefit), money(reserve), ""))


def _masthead(manifest: Mapping[str, Any], title: str) -> Markup:
    totals, duration = manifest["totals"], manifest.get("duration")
    headlines = [
        ("Reserve", money(cents(totals["reserve"]))),
        ("Yearly benefit", money(cents(totals["benefit"]))),
        ("Records valued", f"{totals['valued']:,}"),
        *([("Modified duration", f"{duration['modified']:.2f}")] if duration else []),
    ]
    read, rejected, allowed = totals["read"], totals["rejected"], manifest["job"]["max_rejects"]
    if rejected:
        verdict = (
            f"{rejected:,} of {counted(read, 'record')} {'was' if rejected == 1 else 'were'} rejected, "
            f"{'more than' if rejected > allowed else 'within'} the {allowed:,} that the job allows. "
            "The reserve leaves them out."
        )
    else:
        verdict = "Every record read was valued." if read else "No records were read."
    if manifest["warnings"]:
        verdict += f" See the {counted(len(manifest['warnings']), 'warning')} below."
    style = "bad" if rejected > allowed or not read else "wary" if rejected or manifest["warnings"] else "good"
    return tag(
        "header",
        tag("p", "Seriatim valuation report", style="kicker"),
        tag("h1", title),
        tag("dl", *(tag("div", tag("dt", name), tag("dd", figure)) for name, figure in headlines)),
        tag("p", verdict, style=f"verdict {style}"),
    )


def _remarks(manifest: Mapping[str, Any]) -> list[str]:
    job, warnings = manifest["job"], words.warnings(manifest)
    remarks: list[str] = [tag("li", tag("strong", "Warning. "), warning) for warning in warnings[:_MOST_WARNINGS]]
    if len(warnings) > _MOST_WARNINGS:
        remarks.append(tag("li", f"manifest.json has {counted(len(warnings) - _MOST_WARNINGS, 'more warning')}."))
    due = "left out" if job["valued_at"] == "close" else "included"
    facts = [f"Values are at the {job['valued_at']} of the day: payments due on it are {due}."]
    if as_of := job.get("records_as_of"):
        facts.append(
            f"The records are as of {words.long_date(as_of)}, rolled forward as if every life had survived. "
            "Benefits are shown as rolled; control totals are proved against them as read."
        )
    if starts := manifest["default_starts"]:
        facts.append(
            f"{counted(starts, 'record')} had no start date and took the default. "
            f"The job's retirement age is {job['retirement_age']:g}."
        )
    if ignored := manifest["ignored_columns"]:
        facts.append(f"Columns ignored: {', '.join(name or '(unnamed)' for name in ignored)}.")
    passed_over = words.passed_over(manifest)
    facts += [f"Passed over in {text}." for text in passed_over[:_MOST_WARNINGS]]
    if len(passed_over) > _MOST_WARNINGS:
        facts.append(f"manifest.json lists {len(passed_over) - _MOST_WARNINGS:,} more that were passed over.")
    return [*remarks, *(tag("li", fact) for fact in facts)]


def _controls(manifest: Mapping[str, Any]) -> Markup:
    totals, stated = manifest["totals"], manifest["job"]["control_totals"]
    benefit, rejected, reserve = (cents(totals[key]) for key in ("benefit", "rejected_benefit", "reserve"))
    rows = [
        ("Valued", f"{totals['valued']:,}", money(benefit), money(reserve)),
        ("Rejected", f"{totals['rejected']:,}", money(rejected), ""),
    ]
    proved = [
        counted(figure, "record")
        if key == "records"
        else f"{money(cents(figure))} a {'month' if 'month' in key else 'year'}"
        for key, figure in stated.items()
        if figure is not None
    ]
    # A run stops before it has results if a control total disagrees.
    proof = f"What was read agrees with the job's control totals: {'; '.join(proved)}."
    return section(
        "controls",
        "Control totals",
        table(("", *_FIGURES[:3]), rows, ("Read", f"{totals['read']:,}", money(benefit + rejected), "")),
        tag("ul", tag("li", proof if proved else "The job states no control totals."), *_remarks(manifest)),
    )


def _rejects(results: Results) -> str:
    rejected, reasons = results.totals["rejected"], results.manifest["reject_reasons"]
    if not rejected:
        return ""
    rows = [(each["column"], each["reason"], f"{each['records']:,}") for each in reasons[:_MOST_REASONS]]
    if rest := reasons[_MOST_REASONS:]:
        rows.append(("", counted(len(rest), "other reason"), f"{sum(each['records'] for each in rest):,}"))
    first = results._first_rejects(_MOST_REJECTS).select("row", "certificate", "column", "value", "reason").rows()
    examples = ([f"{row:,}", *(text or "" for text in texts)] for row, *texts in first)
    return section(
        "rejects",
        "Rejects",
        table(("Column", "Reason", "Records"), rows, ("Total", "", f"{rejected:,}"), kinds="ttn"),
        tag("h3", "The records" if rejected == len(first) else f"The first {len(first)}"),
        table(("Row", "Certificate", "Column", "Value", "Reason"), examples, kinds="ttttt"),
        note("rejects.csv lists each with its file and line. Their benefit counts only amounts that could be read."),
    )


def _reserves(profile: pl.DataFrame, bases: Sequence[str]) -> Markup:
    sums = _sums(profile, "basis", "form")
    by_basis = _regrouped(sums, 0)
    forms = sorted(_regrouped(sums, 1).items(), key=lambda item: (-item[1][2], item[0]))
    parts = [
        _figures_table("Basis", [(name, by_basis.get((name,), [0, 0, 0])) for name in bases]),
        _figures_table("Form", [(words.label(form), figures) for (form,), figures in forms]),
    ]
    used = [name for name in bases if (name,) in by_basis]
    if len(used) > _MOST_BASES_ACROSS:
        parts.append(note("The workbook that seriatim report writes has each basis by form."))
    elif len(used) > 1:
        rows = (
            [words.label(form), *(money(sums[name, form][2]) if (name, form) in sums else "" for name in used)]
            for (form,), _ in forms
        )
        parts.append(table(("Reserve by form", *used), rows, ("Total", *(money(by_basis[name,][2]) for name in used))))
    return section("reserves", "Reserves by basis and form", *parts)


def _ages(profile: pl.DataFrame) -> Markup:
    sums = _sums(profile, "status", "age")
    aged = {labels: figures for labels, figures in sums.items() if labels[1] is not None}
    series = [
        Series(words.label(name), style, {age: held / 100 for (of, age), (*_, held) in aged.items() if of == name})
        for name, style in _STATUS_STYLES.items()
    ]
    bands = _regrouped({(None if age is None else age // 10, of, age): sums[of, age] for of, age in sums}, 0)
    rows = [(f"{10 * band} to {10 * band + 9}", bands[band,]) for band in sorted({age // 10 for _, age in aged})]
    if (None,) in bands:
        rows.append(("No life", bands[None,]))
    return section("ages", "Age profile", columns("Age", "Reserve", series), _figures_table("Age", rows))


def _cashflows(flows: pl.DataFrame | None, manifest: Mapping[str, Any]) -> str:
    if flows is None or flows.is_empty():
        return ""
    amounts = in_cents("payments", "death_benefits", "present_value").sum()
    years = flows.group_by(year=pl.col("month").dt.year()).agg(amounts).sort("year").rows()
    paid, deaths, worth = ({row[0]: row[at] / 100 for row in years} for at in (1, 2, 3))
    stacked = [Series("Payments", "light", paid), Series("Death benefits", "warm", deaths)]
    first, last = years[0][0], years[-1][0]
    starts = [first + offset for offset in (0, 1, 2, 3, 4, 5, 10, 20, 30, 50) if first + offset <= last]
    rows = []
    for start, end in zip(starts, [*starts[1:], last + 1], strict=True):
        sums = (sum(row[at] for row in years if start <= row[0] < end) for at in (1, 2, 3))
        rows.append((str(start) if end == start + 1 else f"{start} to {end - 1}", *map(money, sums)))
    totals = [sum(row[at] for row in years) for at in (1, 2, 3)]
    remarks = []
    if duration := manifest.get("duration"):
        sentence = (
            "Macaulay duration {macaulay:.2f} years; modified duration {modified:.2f}; convexity {convexity:.1f}."
        )
        remarks.append(sentence.format(**duration))
    if gap := totals[2] - cents(manifest["totals"]["reserve"]):
        remarks.append(f"Present values and reserves are rounded apart: their totals differ by {money(abs(gap))}.")
    return section(
        "cashflows",
        "Cash-flow run-off",
        columns("Calendar year", "Expected amount", stacked, Series("Present value", "line", worth)),
        table(("Year", "Payments", "Death benefits", "Present value"), rows, ("Total", *map(money, totals))),
        note(" ".join(remarks)),
    )


def _scenarios(scenarios: pl.DataFrame | None, totals: Mapping[str, Any]) -> str:
    if scenarios is None:
        return ""
    base = cents(totals["reserve"])
    sums = scenarios.group_by("scenario", maintain_order=True).agg(pl.sum("records"), in_cents("reserve").sum()).rows()
    largest = max((abs(reserve - base) for *_, reserve in sums), default=0)
    rows: list[Sequence[str]] = [(tag("em", "As valued"), f"{totals['valued']:,}", money(base), "", "")]
    for name, records, reserve in sums:
        change = reserve - base
        relative = tag("span", swing(change, largest), tag("b", f"{change / base:+.2%}")) if base else ""
        rows.append((name, f"{records:,}", money(reserve), money(change, signed=True), relative))
    return section("scenarios", "Scenarios", table(("Scenario", "Records", "Reserve", "Change", "Relative"), rows))


def render(results: Results) -> str:
    """The same results always give the same page, wherever their folder is."""
    manifest, job = results.manifest, results.manifest["job"]
    title = f"Valuation at {words.long_date(job['valuation_date'])}"
    parts = [_masthead(manifest, title), _controls(manifest), _rejects(results)]
    if results.totals["valued"]:
        profile = results._frame("profile.parquet").with_columns(in_cents("benefit", "reserve"))
        parts += [
            _reserves(profile, list(job["bases"])),
            _ages(profile),
            _cashflows(results.cashflows, manifest),
            _scenarios(results.scenarios, results.totals),
        ]
    parts += [bases_section(manifest), sources_section(manifest)]
    stylesheet = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">\n"""
        f"{tag('title', title)}\n<style>\n{stylesheet}"
        f'@page {{ @bottom-left {{ content: "{title}"; }} }}\n</style></head>\n'
        f"<body><main>{''.join(parts)}</main></body></html>\n"
    )
