"""report.html: a run on one page, with no scripts and nothing to fetch. templates/valuation.html has its words."""

from pathlib import PureWindowsPath
from typing import Any

from seriatim.basis.mortality_words import table_name
from seriatim.reports import basis_words, page_figures, plan_words, words
from seriatim.results.folder import Results
from seriatim.results.funding import share
from seriatim.results.funding_words import HEADINGS, funding_lines, funding_remarks, method_names, percentage
from seriatim.results.reading import read_rejects
from seriatim.results.reserve_parts import decimals_of_lives, lives_in_words, reserve_lines, whole_totals

_MOST_REJECTS = 8


def _funding(results: Results) -> dict[str, Any] | None:
    if (funding := results.funding) is None:
        return None
    return {
        "methods": method_names(results.manifest["job"]),
        "headings": HEADINGS,
        "lines": funding_lines(funding),
        "remarks": list(funding_remarks(results.manifest, funding)),
    }


def render(results: Results) -> str:
    """The same results always give the same page, wherever their folder is."""
    from seriatim.reports.templating import fill  # a run with no page need not wait for Jinja

    manifest, job, totals = results.manifest, results.manifest["job"], results.totals
    sums = whole_totals(totals)
    return fill(
        "valuation.html",
        manifest=manifest,
        job=job,
        totals=totals,
        sums=sums,
        lives=lives_in_words(sums["lives"], decimals_of_lives([sums["lives"]])) if "lives" in sums else None,
        reserve_lines=reserve_lines(totals),
        warnings=words.warnings(manifest),
        passed_over=words.passed_over(manifest),
        first_rejects=read_rejects(results.folder, _MOST_REJECTS).to_dicts() if totals["rejected"] else [],
        figures=page_figures.figures(results) if totals["valued"] else None,
        cost_to_payroll=percentage(share(sums.get("normal_cost"), sums.get("payroll"))),
        funding=_funding(results),
        rules=plan_words.rules(job),
        bases_of_benefits=plan_words.bases_of_benefits(job, "basis", "lump_sum_basis"),
        bases_of_lump_sums=plan_words.bases_of_benefits(job, "lump_sum_basis"),
        bases=basis_words.bases(job["bases"]),
        scenario_changes=basis_words.scenario_changes(job),
        # A Windows path splits at either kind of slash, so results read the same wherever they were made.
        inputs=[file | {"name": PureWindowsPath(file["path"]).name} for file in words.input_files(manifest)],
        tables=[rates | {"name": table_name(rates["name"])} for rates in manifest["tables"]],
    )
