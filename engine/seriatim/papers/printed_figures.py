"""The papers' printed figures, beside what the tools compute."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from seriatim.basis.funding import index_of_effect
from seriatim.papers import funding
from seriatim.papers.columns import generation, mortality, static
from seriatim.papers.decrements import ServiceTable, change_table, quick_ratio
from seriatim.papers.setbacks import Columns, annuity_certain, factor_tables, fit_setback, setback_rule, zero_year
from seriatim.papers.sizing import prien_sizing

Computed = Iterator[tuple[str, str, float]]
"""Table, label and value. Only those that were printed are kept."""
_PRINTED = Path(__file__).with_name("printed")


def _rows(name: str) -> list[dict[str, str]]:
    with (_PRINTED / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _trapnell() -> Computed:
    life, original, adjusted = (
        mortality("GAM-1951", improvement="Scale-C"),
        *map(setback_rule, ("trapnell", "bierschbach")),
    )
    tables = {"deferred_annuity": 1, "death_before_retirement": 3, "cash_refund": 4, "annuity": 5}
    tables |= {"certain_and_life": 6, "death_in_three_years": 7}
    for year in 1962, 1967, 1972:
        ages = range(22, 78, 5)
        for name, age, *factors, _ in factor_tables(life, 0.03, year, ages, refund_discount=0.02).rows():
            for way, factor in zip(("projected", "setback"), factors, strict=True):
                yield f"Table {tables.get(name)}", f"{year}, age {age}, {way}", factor
        for age in ages:
            born, place = year - age, f"{year}, age {age}"
            back = round(original.years(born, age) + 1e-9, 2)
            for way, at in (
                ("projected", Columns(life, 0.03, born)),
                ("setback", Columns(static(life), 0.03, None, back)),
            ):
                # The figures leave the certain part undiscounted, whatever the formula over them says.
                yield "Table 2", f"{place}, {way}", annuity_certain(10, 0.03) + at("N", 75) / at("D", age)
            for table, start in ("Bierschbach, active", 65), ("Bierschbach, retired", 0):
                yield table, f"{place}, projected", Columns(life, 0.04, born).annuity(age, start)
                for way, rule in ("original", original), ("adjusted", adjusted):
                    back = round(rule.years(born, age), 3)
                    yield table, f"{place}, {way} setback", rule.years(born, age)
                    yield table, f"{place}, {way} factor", Columns(static(life), 0.04, None, back).annuity(age, start)
    averages = fit_setback(life, 0.03, ages=range(42, 68, 5)).averages
    yield from (("Footnote 6", f"born {born}", setback) for born, setback in averages.items())
    yield "Footnote 7", "base year from 1920 and 1930", zero_year(averages, 1920, 1930)
    labels = "static table positions", "improved rates", "positions", "hours"
    yield from (("Prien", label, value) for label, value in zip(labels, prien_sizing(), strict=True))
    yield "Prien", "positions at three digits", prien_sizing(digits=3).positions


def _note() -> Computed:
    survival, deaths, withdrawals = 0.61120, 0.15434, 0.33300
    changes = (deaths, 0.0), (withdrawals, withdrawals * 2 / 3), (withdrawals, withdrawals * 2), (withdrawals, 0.0)
    for example, change in enumerate(changes, 1):
        yield "Quick estimate beside the true value", f"example {example}", survival * quick_ratio(*change)
    yield "Quick estimate beside the true value", "example 5", quick_ratio(0, deaths)
    rates = generation(mortality("A1949-52"), None)[25:60]
    built = change_table(ServiceTable(25, {"withdrawal": 0 * rates}), "rebuild", rates={"death": rates})
    yield "Exact rebuild", "sum of the rates of mortality", float(built.total.sum())
    yield from (("Exact rebuild", f"example {example}", built.survival(25, 60)) for example in (4, 5))


def _krall_hickman() -> Computed:
    for total, removed in (0.01, 0.001), (0.01, 0.005), (0.1, 0.01), (0.1, 0.05), (0.5, 0.05), (0.5, 0.25):
        table = ServiceTable(0, {"removed": np.array([removed]), "rest": np.array([total - removed])})
        for equation, method in (5, "greville"), (10, "krall-hickman"):
            changed = change_table(table, method, scale={"removed": 0})
            yield "Table 1", f"total {total}, removed {removed}, equation {equation}", changed.total[0]
    rows = _rows("farm-accidents")
    farms = ServiceTable(0, {name: np.array([float(row[name]) / 1e5 for row in rows]) for name in list(rows[0])[1:]})
    improved = dict(zip(farms.causes, (0.25, 0.93, 0.96, 0.7, 0.9, 0.9, 0.7, 0.97, 0.83, 0.96, 0.96, 1), strict=True))
    for name, scale in ("Table 4", {"machinery": 0.0}), ("Table 5", improved):
        for cause, rates in change_table(farms, "krall-hickman", scale=scale).causes.items():
            yield from ((name, f"age {row['age']}, {cause}", rate * 1e5) for row, rate in zip(rows, rates, strict=True))
    table = ServiceTable(0, {f"cause {n}": np.array([q]) for n, q in enumerate((0.013572, 0.02206, 0.03, 0.075), 1)})
    first = change_table(table, "mccracken", rates={"cause 2": np.array([0.025795])})
    second = change_table(table, "mccracken", probabilities={"cause 4": np.array([0.1])})
    for example, changed in enumerate((first, second), 1):
        for cause, rates in {**changed.causes, "total": changed.total}.items():
            yield "McCracken", f"example {example}, {cause}", rates[0]


def _from_print(interest: float, terminal: float, accrued: float, level: float, aggregate: float) -> funding.Valuations:
    """Trowbridge's mature plan, from its benefits, three liabilities and first aggregate contribution."""
    every_year = np.ones(50)
    liabilities = {"pay-as-you-go": 0, "terminal": terminal, "accrued-benefit": accrued, "level-cost": level}
    costs = {name: 63_000 - fund * interest / (1 + interest) for name, fund in liabilities.items()}
    by_year = [{name: value * every_year for name, value in each.items()} for each in (costs, liabilities)]
    working_life = level / (aggregate - costs["level-cost"])
    return funding.Valuations(interest, 63_000 * every_year, by_year[0], by_year[1], working_life * every_year)


def _adams_table_3() -> Computed:
    ga, projected = mortality("GAM-1951"), mortality("GAM-1951", improvement="Scale-C")
    to_1970 = mortality("GAM-1951", improvement="Scale-C", projected_to=1970)
    low, high = (mortality(f"Sarason-T{number}", close_table=True) for number in (3, 11))
    lines = [(entry, retirement, ga, ga) for entry, retirement in ((30, 65), (25, 65), (35, 65), (30, 60), (30, 70))]
    lines += [(30, 65, ga, to_1970), (30, 65, ga, projected), (30, 65, low, ga), (30, 65, high, ga)]
    for line, (entry, retirement, leaving, retired) in enumerate(lines, 1):
        service = ServiceTable(0, {"all": generation(leaving, None)})
        group = funding.population(service, retired, entry, retirement, years=1, born=1940)
        costs = (group.valued(interest).normal_costs["level-cost"][0] for interest in (0.035, 0.045))
        yield "Table 3", f"line {line}", 100 * index_of_effect(next(costs), next(costs))


def _adams_immature(mature: tuple[funding.Valuations, ...]) -> Computed:
    """What follows from the printed first liabilities alone: contributions at a level cost, and the limits."""
    plans = [
        replace(plan, liabilities={**plan.liabilities, "level-cost": np.full(50, first)})
        for plan, first in zip(mature, (543_034, 448_756), strict=True)
    ]
    for method in funding.METHODS:
        yield from _adams_tables(
            ("Table 2", "Table B3", "Table B4"), plans, method, method in ("level-cost", "interest-only")
        )


def _adams_tables(tables: tuple[str, ...], plans: Sequence[funding.Valuations], method: str, by_year: bool) -> Computed:
    limits = [funding.ultimate_contribution(plan, plan, method) for plan in plans]
    for table, plan, limit in zip(tables[1:], plans, limits, strict=True):
        yield table, f"{method}, contribution, limit", limit
        for year, _, contribution, fund in funding.fund(plan, method).rows() if by_year else ():
            yield table, f"{method}, contribution, year {year}", contribution
            if tables[0] == "Table 1":  # an immature fund depends on benefits that were not printed
                yield table, f"{method}, fund, year {year}", fund
    indexes = funding.indexes(plans[0], plans[1], method)
    for kind in "yearly", "accumulated":
        yield tables[0], f"{method}, {kind} index, limit", 100 * index_of_effect(limits[0], limits[1])
        for year, index in indexes["year", kind].rows() if by_year else ():
            yield tables[0], f"{method}, {kind} index, year {year}", 100 * index


def _adams() -> Computed:
    low = _from_print(0.035, 473_812, 1_069_156, 1_290_793, 166_635)
    high = _from_print(0.045, 448_529, 956_897, 1_141_857, 153_384)
    for method in funding.METHODS:
        yield from _adams_tables(("Table 1", "Table B1", "Table B2"), (low, high), method, True)
    yield from _adams_immature((low, high))
    yield from _adams_table_3()
    cost = low.normal_costs["level-cost"][0]
    earning = funding.grubbs_contribution(cost, low.liabilities["level-cost"][0], 0.035, 0.045)
    yield "Grubbs", "geometric index", 100 * index_of_effect(1, 0.76, geometric=True)
    yield "Grubbs", "contribution when 4.5% is earned", earning
    yield "Grubbs", "its reduction", 100 * index_of_effect(cost, earning, 0.0025)
    yield "Grubbs", "its index", 100 * index_of_effect(cost, earning)


_PAPERS: dict[str, tuple[str, Callable[[], Computed]]] = {
    "Trapnell": ("trapnell", _trapnell),
    "Decrement note": ("decrement-note", _note),
    "Krall and Hickman": ("krall-hickman", _krall_hickman),
    "Adams": ("adams", _adams),
}


def figures() -> pl.DataFrame:
    """`paper`, `table`, `label`, `printed`, `computed` (empty if it can't be), `tolerance`, `agrees` and `note`.

    The tolerance is a unit in the last printed digit, unless the note gives a reason for another.
    """
    rows, remarks = [], _rows("remarks")
    for paper, (name, compute) in _PAPERS.items():
        values = {(table, label): float(value) for table, label, value in compute()}
        for row in _rows(name):
            table, label, printed = row["table"], row["label"], float(row["printed"])
            fitting = (r for r in remarks if (r["paper"], r["table"]) == (paper, table) and r["label"] in label)
            remark, computed = next(fitting, {}), values.get((table, label))
            tolerance = max(float(remark.get("tolerance") or 0), 10.0 ** -len(row["printed"].partition(".")[2]))
            agrees = computed is not None and abs(computed - printed) <= tolerance * (1 + 1e-9)
            rows.append((paper, table, label, printed, computed, tolerance, agrees, remark.get("note")))
    names = ["paper", "table", "label", "printed", "computed", "tolerance", "agrees", "note"]
    return pl.DataFrame(rows, names, orient="row", infer_schema_length=None)
