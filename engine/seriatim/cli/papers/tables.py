"""The commands that work on mortality tables: Trapnell's, his discussants' and Gershenson's."""

from typing import Annotated, Literal

import typer

from seriatim.cli import options
from seriatim.cli.papers.common import Born, Out, Retirement, Sex, life_and_rate, show
from seriatim.errors import InputError

Rule = Annotated[Literal["trapnell", "bierschbach", "parabolic"], typer.Option(help="The year-of-birth setback.")]


def commutation(
    job: options.OptionalJob = None,
    basis: options.BasisName = None,
    table: options.Table = None,
    improvement: options.Improvement = None,
    interest: options.Interest = None,
    sex: Sex = "M",
    born: Born = None,
    emery: Annotated[bool, typer.Option("--emery", help="By Emery's fixed decimals, beside floating point.")] = False,
    out: Out = None,
) -> None:
    """Commutation columns for one generation."""
    import polars as pl

    from seriatim import papers

    life, rate = life_and_rate(job, basis, table, improvement, interest, sex)
    columns = papers.commutation(life, rate, born)
    if emery:
        annuity = pl.when(pl.col("D") > 0).then(pl.col("N") / pl.col("D"))
        fixed = papers.emery_commutation(life, rate, born or 0).with_columns(annuity=annuity)
        columns = fixed.join(columns.select("age", floating_annuity=annuity), on="age", maintain_order="left")
    show(columns if out else columns.with_columns(pl.col("q") * 1000).rename({"q": "1000q"}), out)


def factors(
    year: Annotated[int, typer.Option(min=1850, max=2200, help="The year of valuation.")],
    job: options.OptionalJob = None,
    basis: options.BasisName = None,
    table: options.Table = None,
    improvement: options.Improvement = None,
    interest: options.Interest = None,
    sex: Sex = "M",
    ages: options.Ages = "22-77/5",
    retirement_age: Retirement = 65,
    rule: Rule = "trapnell",
    out: Out = None,
) -> None:
    """Trapnell's seven factors, projected and by setback."""
    from seriatim.papers import factor_tables

    life, rate = life_and_rate(job, basis, table, improvement, interest, sex)
    show(factor_tables(life, rate, year, options.span("ages", ages, 130), rule, retirement_age=retirement_age), out, 6)


def fit(
    job: options.OptionalJob = None,
    basis: options.BasisName = None,
    table: options.Table = None,
    improvement: options.Improvement = None,
    interest: options.Interest = None,
    sex: Sex = "M",
    births: Annotated[str, typer.Option(metavar="FROM-TO/STEP", help="Years of birth.")] = "1910-1940/10",
    ages: options.Ages = "22-87/5",
    retirement_age: Retirement = 65,
    out: Out = None,
) -> None:
    """Find the year-of-birth setback that stands in for a scale, and its error."""
    import polars as pl

    from seriatim.papers import fit_setback

    life, rate = life_and_rate(job, basis, table, improvement, interest, sex)
    found = fit_setback(
        life, rate, options.span("births", births, 2200), options.span("ages", ages, 130), retirement_age
    )
    worst = found.points.group_by("born", maintain_order=True).agg(worst_error=pl.col("error").abs().max())
    show(found.points if out else worst.with_columns(mean_setback=pl.col("born").replace_strict(found.averages)), out)
    keys = ", ".join(f"{key} = {value}" for key, value in found.rule.items())
    print(f'\nFor a basis:\n\nimprovement = "none"\nbirth_year_setback = {{ {keys} }}')


def setback(job: options.JobFile, rule: Rule = "trapnell", out: Out = None) -> None:
    """The error in a whole block's reserve, were a setback to stand in for its scales."""
    import polars as pl

    from seriatim.papers import setback_error

    found = setback_error(job, rule)
    total = found.select(pl.exclude("basis", "error").sum()).with_columns(
        basis=pl.lit("total"), error=pl.col("setback") / pl.col("projected") - 1
    )
    shown = pl.concat([found, total], how="diagonal").with_columns(pl.col("error") * 100).rename({"error": "error %"})
    show(found if out else shown, out, 2)


def reserves(
    job: options.OptionalJob = None,
    basis: options.BasisName = None,
    table: options.Table = None,
    improvement: options.Improvement = None,
    interest: options.Interest = None,
    sex: Sex = "M",
    born: Born = None,
    age: Annotated[int, typer.Option(min=0, help="The age at issue, or the first age compared.")] = 35,
    other_table: Annotated[str | None, typer.Option(metavar="NAME", help="Compare with this table.")] = None,
    other_interest: Annotated[str | None, typer.Option(metavar="RATE", help="Compare with this rate.")] = None,
    k: Annotated[float | None, typer.Option("--k", help="Give the table with equal reserves for this k.")] = None,
    out: Out = None,
) -> None:
    """Gershenson: whole-life reserves, which of two bases gives the higher, or a table that gives the same."""
    from seriatim import papers

    life, rate = life_and_rate(job, basis, table, improvement, interest, sex)
    if k is not None and (other_table or other_interest):
        raise InputError("--k builds a table, and compares nothing. Give it without --other-table or --other-interest.")
    if k is not None:
        show(papers.equal_reserve_table(life, rate, k, born), out, 6)
    elif not (other_table or other_interest):
        show(papers.whole_life_reserves(life, rate, age, born), out, 6)
    else:
        other = papers.mortality(other_table, sex) if other_table else None
        found = papers.compare_reserves(
            life, rate, other, options.rate("other-interest", other_interest), born=born, first_age=age
        )
        show(found.theta, out, 6)
        if found.theorem == "mixed":
            print("\nTheta both rises and falls, so Theorem IV gives no verdict.")
        else:
            print(f"\nBy Theorem IV the other basis's reserves are {found.theorem}.")
            if not found.proved:
                print("The last age breaks its premise, so that is no proof for these tables.")
        print(f"By direct calculation, over every age and duration, they are {found.direct}.")
        if found.agree_to and found.direct != found.theorem:
            print(f"The two agree for attained ages up to {found.agree_to}.")


def sizing(
    factors: Annotated[int, typer.Option(min=0, help="How many factors.")] = 1_000_000,
    seconds_each: Annotated[float, typer.Option(min=0)] = 1.0,
    digits: Annotated[int, typer.Option(min=1, help="In each stored rate.")] = 6,
) -> None:
    """Prien's memory and time for a direct valuation on an IBM 705."""
    from seriatim.papers import prien_sizing

    print(prien_sizing(factors, seconds_each, digits=digits).sentence(factors))
