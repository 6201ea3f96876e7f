"""Results to compare, and what every comparison must satisfy."""

from datetime import date

import polars as pl

from helpers import blocks
from helpers.desk import BASIS, block
from seriatim.analysis.movement.comparison import compare_results

START, YEAR_ON = "2026-12-31", "2027-12-31"
CONTRACTS = 'cells = ["contract", "basis"]\n'
TABLE = "age,q\n" + "".join(f"{age},{0.1 if age < 102 else 1}\n" for age in range(60, 103))
OWN_TABLE = '[bases.main]\ntable = "table.csv"\ninterest = 0.05\n'
KINDS = {
    "flat": "interest = 0.045",
    "segments": 'interest = { segments = [0.03, 0.05, 0.06] }\nfractional = "constant_force"',
    "curve": 'interest = { curve = "spots.csv" }\nage_rule = "last"',
    "steps": "interest = { steps = [{ years = 3, rate = 0.06 }, { rate = 0.04 }] }\nsetback = { female = 2 }",
    "textbook": 'interest = 0.03\nage_rule = "nearest"\nfractional = "woolhouse"\nmale_share = 0.4',
}
EVERY_KIND = "".join(
    f'[bases.{name}]\ntable = "Pri-2012-retiree"\ndeferred_table = "Pri-2012-employee"\nimprovement = "MP-2020"\n'
    f"assumed_spouse = {{ married = 0.8 }}\n{keys}\n"
    for name, keys in KINDS.items()
)


def life(certificate, benefit=1000.0, **more):
    dates = {"birth_date": date(1957, 1, 1), "start_date": date(2022, 1, 1)}
    return {"certificate": certificate, "sex": "M", **dates, "benefit": benefit, "frequency": 1} | more


def run(desk, out, records, day=START, keys="", bases=BASIS):
    records = blocks.frame(records) if isinstance(records, list) else records
    return desk.run(records, f"report = false\n{keys}", bases, date=day, out=out)


def compare(desk, exits=None, old="old", new="new"):
    """Every comparison must add up to the cent: in total, and in each row of each table."""
    exits = exits and desk.write("exits.csv", exits)
    movement = compare_results(desk.folder / old, desk.folder / new, desk.out, exits)
    written = pl.read_parquet(desk.out / "movement.parquet")
    ends = [round(100 * movement.manifest[side]["reserve"]) for side in ("old", "new")]
    ceded = [movement.manifest[side].get("ceded_reserve") for side in ("old", "new")]
    assert written.columns == ["line", "amount", *([] if ceded == [None, None] else ["ceded", "net"])]
    if "ceded" in written.columns:
        cents = written.select((pl.col(pl.Float64) * 100).round().cast(pl.Int64))
        assert cents["ceded"].sum() == round(100 * ((ceded[1] or 0) - (ceded[0] or 0)))
        assert (cents["ceded"] + cents["net"]).equals(cents["amount"])
    assert sum(round(100 * amount) for amount in written["amount"]) == ends[1] - ends[0]
    for path in desk.out.glob("by_*.parquet"):
        cents = pl.read_parquet(path).select((pl.col(pl.Float64) * 100).round().cast(pl.Int64))
        assert cents.drop("closing").sum_horizontal().equals(cents["closing"])
        if path.stem != "by_certificate":
            assert [cents[line.replace(" ", "_")].sum() / 100 for line in written["line"]] == list(written["amount"])
    return dict(written["line", "amount"].rows()), movement


def reserve(results):
    return results.totals["reserve"]


def every_form(desk, count):
    desk.write("spots.csv", "term,rate\n1,0.02\n10,0.045\n30,0.05\n")
    return block(count, seed=5, mix="all", bases=list(KINDS))
