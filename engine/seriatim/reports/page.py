"""report.html: a run on one page, with no scripts and nothing to fetch. templates/valuation.html has its words."""

from pathlib import PureWindowsPath

from seriatim.basis.mortality_words import table_name
from seriatim.reports import basis_words, page_figures, words
from seriatim.results.folder import Results
from seriatim.results.reading import read_rejects
from seriatim.results.reserve_parts import decimals_of_lives, lives_in_words, reserve_lines, whole_totals

_MOST_REJECTS = 8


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
        bases=basis_words.bases(job["bases"]),
        scenario_changes=basis_words.scenario_changes(job),
        # A Windows path splits at either kind of slash, so results read the same wherever they were made.
        inputs=[file | {"name": PureWindowsPath(file["path"]).name} for file in words.input_files(manifest)],
        tables=[rates | {"name": table_name(rates["name"])} for rates in manifest["tables"]],
    )
