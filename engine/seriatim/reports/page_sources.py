"""The page's last sections: what the valuation assumed, and what it read."""

from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

from seriatim.basis.interest_words import interest_in_words
from seriatim.reports import words
from seriatim.reports.page_markup import Markup, lines, note, section, table, tag

_MOST_FILES = 50
_MOST_CHANGES = 40
_SAME = tag("small", "Unchanged")


def _assumptions(basis: words.Described) -> tuple[str, str, str]:
    return lines(words.mortality(basis)), interest_in_words(basis["interest"]), words.conventions(basis)


def _scenario_bases(job: Mapping[str, Any]) -> list[str]:
    own = {name: _assumptions(basis) for name, basis in job["bases"].items()}
    changes: list[tuple[str, str, tuple[str, ...]]] = []
    for scenario, bases in job.get("scenarios", {}).items():
        alike: dict[tuple[str, ...], list[str]] = {}
        for name, basis in bases.items():
            if basis != job["bases"][name]:
                stated = _assumptions(basis)
                shown = [_SAME if new == old else new for new, old in zip(stated, own[name], strict=True)]
                if basis["interest"] != job["bases"][name]["interest"]:  # two curves may read alike
                    shown[1] = stated[1]
                alike.setdefault(tuple(shown), []).append(name)
        for assumptions, names in alike.items():
            changes.append((scenario, "all bases" if len(names) == len(bases) else ", ".join(names), assumptions))
    if not changes:
        return []
    rows = (
        (tag("span", scenario, " ", tag("small", f"for {serves}")), *assumptions)
        for scenario, serves, assumptions in changes[:_MOST_CHANGES]
    )
    more = len(changes) - _MOST_CHANGES
    return [
        tag("h3", "Where the scenarios differ"),
        table(("Scenario", "Mortality", "Interest", "Conventions"), rows, kinds="tttt"),
        note(f"manifest.json has {more:,} more.") if more > 0 else "",
    ]


def bases_section(manifest: Mapping[str, Any]) -> Markup:
    job = manifest["job"]
    rows = (
        (
            lines([name, (served := words.purchases(basis)) and tag("small", served)]),
            *_assumptions(basis),
            lines(words.life_expectancy(manifest, name)),
        )
        for name, basis in job["bases"].items()
    )
    return section(
        "bases",
        "Bases",
        table(("Basis", "Mortality", "Interest", "Conventions", "Expectation of life at 65"), rows, kinds="ttttt"),
        *_scenario_bases(job),
    )


def sources_section(manifest: Mapping[str, Any]) -> Markup:
    inputs, versions = manifest["inputs"], manifest["versions"]
    files = (
        (
            # A Windows path splits at either kind of slash, so results read the same wherever they were made.
            lines([PureWindowsPath(file["path"]).name, tag("small", f"{file['path']}; {file['read_as']}")]),
            f"{file['records']:,}",
            tag("code", file["sha256"]),
        )
        for file in inputs[:_MOST_FILES]
    )
    tables = ((words.table_name(t["name"]), t["source"], tag("code", t["sha256"])) for t in manifest["tables"])
    libraries = ", ".join(f"{name} {version}" for name, version in versions.items() if name != "seriatim")
    more = len(inputs) - _MOST_FILES
    return section(
        "sources",
        "Sources",
        table(("File", "Records", "SHA-256 of the file"), files, kinds="tnt"),
        note(f"manifest.json lists {words.counted(more, 'more file')}.") if more > 0 else "",
        table(("Table or scale", "Source", "SHA-256 of its rates"), tables, kinds="ttt"),
        note(
            f"Valued by Seriatim {versions['seriatim']} ({libraries}), by the {manifest['method']} method. "
            f"Finished {manifest['finished'][:19].replace('T', ' at ')} UTC."
        ),
        tag("div", *(tag("span", blank) for blank in ("Prepared by", "Reviewed by", "Date")), style="signatures"),
    )
