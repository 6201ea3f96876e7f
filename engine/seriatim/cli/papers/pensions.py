"""The commands that work on service tables: changing one, and funding a plan on one."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from seriatim.cli import options
from seriatim.cli.display import print_table
from seriatim.cli.papers.common import Born, Out, Retirement, Sex, life_and_rate, show
from seriatim.errors import InputError

if TYPE_CHECKING:
    from seriatim.papers import ServiceTable

Method = Literal["rebuild", "greville", "krall-hickman", "mccracken"]
Cost = Literal["pay-as-you-go", "terminal", "accrued-benefit", "level-cost", "interest-only", "aggregate"]


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    pairs = {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in given or ())}
    if len(pairs) < len(given or ()) or not all([*pairs, *pairs.values()]):
        raise InputError(f"--{flag} takes CAUSE=VALUE, once for each cause.")
    return pairs


def _columns(flag: str, given: list[str] | None, table: "ServiceTable", sex: str) -> dict[str, Any]:
    from seriatim.basis.sources import load

    columns = {}
    for name, reference in _pairs(flag, given).items():
        rates = load(reference, sex, "table", Path())
        if rates.first_year or not rates.first_age <= table.ages[0] <= table.ages[-1] <= rates.last_age:
            raise InputError(f"{reference} needs one rate for each age from {table.ages[0]} to {table.ages[-1]}.")
        columns[name] = rates.values[table.first_age - rates.first_age :][: len(table.ages)]
    return columns


def decrements(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A column of ages, and one for each cause.")],
    method: Annotated[Method, typer.Option(help="How the other causes respond.")] = "greville",
    scale: Annotated[list[str] | None, typer.Option(metavar="CAUSE=K", help="Multiply a cause.")] = None,
    remove: Annotated[list[str] | None, typer.Option(metavar="CAUSE")] = None,
    rates: Annotated[
        list[str] | None, typer.Option(metavar="CAUSE=TABLE", help="Replace or add a cause, by its absolute rates.")
    ] = None,
    probabilities: Annotated[
        list[str] | None, typer.Option(metavar="CAUSE=TABLE", help="Replace or add a cause, to appear as it is.")
    ] = None,
    sex: Sex = "M",
    ages: Annotated[
        str | None, typer.Option(metavar="FROM-TO", help="For the chance of survival. [default: all]")
    ] = None,
    out: Out = None,
) -> None:
    """Change a service table, and compare the quick estimate of survival with the rebuilt one."""
    from seriatim import papers

    table = papers.read_service_table(file)
    scales = {name: options.number("scale", k, 1000) for name, k in _pairs("scale", scale).items()}
    changes: dict[str, Any] = {
        "scale": scales | dict.fromkeys(remove or (), 0.0),
        "rates": _columns("rates", rates, table, sex),
        "probabilities": _columns("probabilities", probabilities, table, sex),
    }
    changed = papers.change_table(table, method, **changes)
    show(changed.frame(), out, 6)
    between = options.span("ages", ages, 200) if ages else range(table.ages.start, table.ages.stop + 1)
    start, end = between[0], between[-1]
    rows = [("as it was", table.survival(start, end)), (f"by {method}", changed.survival(start, end))]
    plain = papers.decrements.rates_as_given(table, **changes)
    rows.append(
        ("quick estimate", rows[0][1] * papers.quick_ratio(*(t.between(start, end).sum() for t in (table, plain))))
    )
    if method != "rebuild" and plain.total.max() <= 1:
        rows.append(("by rebuild", plain.survival(start, end)))
    print(f"\nThe chance of surviving from {start} to {end}\n")
    print_table(("", ""), rows, 5)


def funding(
    job: options.OptionalJob = None,
    basis: options.BasisName = None,
    table: options.Table = None,
    improvement: options.Improvement = None,
    interest: options.Interest = None,
    sex: Sex = "M",
    born: Born = None,
    service: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A service table. [default: deaths alone]")
    ] = None,
    method: Annotated[Cost, typer.Option(help="The cost method.")] = "level-cost",
    entry_age: Annotated[int, typer.Option(metavar="AGE", min=0)] = 30,
    retirement_age: Retirement = 65,
    oldest: Annotated[int | None, typer.Option(metavar="AGE", help="Start immature, with nobody older.")] = None,
    actives: Annotated[int, typer.Option(metavar="N", min=1)] = 1000,
    pension: Annotated[float, typer.Option(metavar="AMOUNT", min=0.01, help="Each life's, a year.")] = 1000,
    years: Annotated[int, typer.Option(metavar="N", min=1, max=1000)] = 50,
    amortise: Annotated[int, typer.Option(metavar="YEARS", min=1, max=200)] = 20,
    higher: Annotated[
        str, typer.Option(metavar="RATE", help="The rise in interest that the index is measured over.")
    ] = "1%",
    geometric: Annotated[bool, typer.Option("--geometric", help="Grubbs's form of the index.")] = False,
    earned: Annotated[
        str | None, typer.Option(metavar="RATE", help="What the fund earns, if not the rate assumed.")
    ] = None,
    out: Out = None,
) -> None:
    """Adams: contributions and funds by year, and the index of the effect of interest on them."""
    import polars as pl

    from seriatim import papers
    from seriatim.papers import funding as model
    from seriatim.papers.columns import generation

    life, rate = life_and_rate(job, basis, table, improvement, interest, sex)
    change = options.rate("higher", higher)
    if not change:
        raise InputError("--higher is 0, which measures nothing. Give a change in interest, such as 1%.")
    deaths = papers.ServiceTable(life.first_age, {"death": generation(life, born)[life.first_age :]})
    leaving = papers.read_service_table(service) if service else deaths
    group = papers.population(
        leaving, life, entry_age, retirement_age, years=years, actives=actives * pension, oldest=oldest, born=born
    )
    low, high = group.valued(rate), group.valued(rate + change)
    frame = papers.fund(low, method, amortise=amortise, earned=options.rate("earned", earned))
    percent = (pl.exclude("year") * 100).name.suffix(" index %")
    show(frame.hstack(model.indexes(low, high, method, amortise, geometric).select(percent)), out, 2)
    limits = [model.ultimate_contribution(plan, group.mature().valued(plan.interest), method) for plan in (low, high)]
    index = papers.index_of_effect(limits[0], limits[1], change, geometric=geometric)
    print(f"\nIn the limit, at the rate assumed, the contribution is {limits[0]:,.2f} and the index {index:.2%}.")
    print(
        f"Bizley's estimate of the level cost's index, for a small change, is {papers.bizley_index(group, rate):.2%}."
    )
