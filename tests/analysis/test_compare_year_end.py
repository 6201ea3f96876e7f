"""`seriatim compare` with weights, expenses, reinsurance, the breakdown and rates by record."""

import re
import shutil
from datetime import date
from itertools import permutations

import openpyxl
import polars as pl
import pytest

import seriatim
from helpers.browser import laid_out
from helpers.desk import BASIS, ROOT, block
from helpers.movements import (
    CONTRACTS,
    EVERY_KIND,
    OWN_TABLE,
    START,
    TABLE,
    YEAR_ON,
    compare,
    every_form,
    life,
    reserve,
    run,
)
from seriatim.analysis.movement import comparison

WEIGHT, CEDED = 'weight = "lives"\n', 'ceded = "share"\n'
EXPENSES = "expenses = { per_record = 50, inflation = 0.03, share_of_payments = 0.01 }\n"
BY_RECORD = 'interest = { column = "rate" }'
FORESEEN = {"interest", "expected payments", "expected expenses", "survivorship", "expenses restarted", "age rounding"}


def annuity(age, rate=0.05, growth=0.0):
    """Yearly in advance, on TABLE."""
    return sum((0.9 * (1 + growth) / (1 + rate)) ** year for year in range(103 - age))


def column(movement, name):
    return dict(movement.lines["line", name].rows())


def only(lines, expected, within=0.025):
    return lines == pytest.approx(dict.fromkeys(lines, 0) | expected, abs=within)


def with_own_columns(records):
    row = pl.row_index()
    return records.with_columns(lives=(row % 7) / 2, share=(row % 5) / 4, rate=0.02 + (row % 37) / 1000)


def test_a_year_of_everything_by_hand(desk):
    """1 gains lives and is ceded further, 2 leaves, 3 has its rate changed, and 4 is new."""
    desk.write("table.csv", TABLE)
    bases = OWN_TABLE.replace("interest = 0.05", BY_RECORD) + EXPENSES
    old = {"1": (1000.0, 2.0, 0.25, 0.05), "2": (3000.0, 0.5, 1.0, 0.03), "3": (500.0, 1.0, 0.5, 0.06)}
    new = {"1": (1000.0, 3.0, 0.4, 0.05), "3": (500.0, 1.0, 0.5, 0.04), "4": (700.0, 10.0, 0.1, 0.02)}
    for out, day, side in ("old", START, old), ("new", YEAR_ON, new):
        records = [life(name, each[0]) for name, each in side.items()]
        own = pl.DataFrame([each[1:] for each in side.values()], ["lives", "share", "rate"], orient="row")
        run(desk, out, pl.DataFrame(records).hstack(own), day, WEIGHT + CEDED, bases)
    lines, movement = compare(desk)

    def gross(benefit, lives, _, rate, age=71, first_expense=50):
        return lives * (1.01 * benefit * annuity(age, rate) + first_expense * annuity(age, rate, 0.03))

    def ceded(benefit, lives, share, rate, age=71):
        return lives * share * benefit * annuity(age, rate)

    olds = old.values()
    assert only(
        lines,
        {
            "interest": sum((gross(*each, 70) - each[1] * (1.01 * each[0] + 50)) * each[3] for each in olds),
            "expected payments": -4000,
            "expected expenses": -(40 + 3.5 * 50),
            "survivorship": sum(0.1 * gross(*each, first_expense=51.5) for each in olds),
            "expenses restarted": sum(gross(*each) - gross(*each, first_expense=51.5) for each in olds),
            "records that left": -gross(*old["2"]),
            "new records": gross(*new["4"]),
            "changed data": gross(*new["1"]) - gross(*old["1"]),
            "changed basis": gross(*new["3"]) - gross(*old["3"]),
        },
    )
    assert only(
        column(movement, "ceded"),
        {
            "interest": sum((ceded(*each, 70) - each[0] * each[1] * each[2]) * each[3] for each in olds),
            "expected payments": -(500 + 1500 + 250),
            "survivorship": sum(0.1 * ceded(*each) for each in olds),
            "records that left": -ceded(*old["2"]),
            "new records": ceded(*new["4"]),
            "changed data": 0.25 * 1000 * annuity(71),
            "changed share ceded": 0.15 * 3000 * annuity(71),
            "changed basis": ceded(*new["3"]) - ceded(*old["3"]),
        },
    )
    counted = [movement.manifest["records"][f"changed {what}"] for what in ("data", "share ceded", "basis")]
    assert (lines["changed share ceded"], counted) == (0, [1, 1, 1])


@pytest.mark.parametrize("day", [START, "2027-01-01", "2027-07-19", "2030-12-31"])
def test_time_alone_leaves_only_rounding_on_every_form_and_basis(desk, day, monkeypatch):
    records = with_own_columns(every_form(desk, 1500)).filter(
        pl.col("widow_fraction").fill_null(0) == 0, pl.col("birth_date") > date(1935, 1, 1)
    )
    bases = EVERY_KIND.replace("interest = 0.045", BY_RECORD).replace("assumed_spouse", f"{EXPENSES}assumed_spouse", 4)
    keys = f"{WEIGHT}{CEDED}{CONTRACTS}breakdown = true\nrecords_as_of = {START}\npartition_size = 400\n"
    old, new = run(desk, "old", records, START, keys, bases), run(desk, "new", records, day, keys, bases)
    monkeypatch.setattr(comparison, "PILE_ROWS", 500)
    lines, movement = compare(desk)
    assert old.totals["valued"] == new.totals["valued"] > 1000 and movement.manifest["warnings"] == []
    for amounts in lines, column(movement, "ceded"):
        assert abs(amounts["residual"]) < 0.5
        assert {line for line in amounts if amounts[line]} <= (set() if day == START else {*FORESEEN, "residual"})
    assert (movement.by_certificate["residual"].abs() <= 0.05).all()


def test_a_weight_moves_as_that_many_records_do(desk):
    records, bases = block(200, seed=7), BASIS + EXPENSES
    for out, day, these in ("old", START, records), ("new", "2027-05-31", records[20:]):
        run(desk, out, these.with_columns(lives=3), day, WEIGHT, bases)
        run(desk, f"{out}-copies", pl.concat([these] * 3), day, "", bases)
    weighted, copies = compare(desk)[0], compare(desk, old="old-copies", new="new-copies")[0]
    assert weighted == pytest.approx(copies, abs=0.5) and weighted["expected expenses"] < -3 * 50 * 190


def test_the_ceded_reserve_moves_as_a_block_of_the_ceded_benefits_does(desk):
    """That block has the shares for weights, and no expenses. None is 1, since a whole share is rounded with those."""
    before = with_own_columns(block(300, seed=8)).with_columns(pl.col("share") * 0.9)
    after = before[30:].with_columns(benefit=pl.col("benefit") + 10 * (pl.row_index() % 4 == 0))
    whole_ages = 'age_rule = "nearest"\n'
    for out, day, records, rate in ("old", START, before[:280], "0.045"), ("new", "2027-09-30", after, "0.04"):
        bases = BASIS.replace("0.045", rate)
        run(desk, out, records, day, CEDED + whole_ages, bases + EXPENSES)
        run(desk, f"{out}-ceded", records, day, f'weight = "share"\n{whole_ages}', bases)
    ceded, alone = column(compare(desk)[1], "ceded"), compare(desk, old="old-ceded", new="new-ceded")[0]
    assert only(ceded, alone, within=0) and sum(map(bool, alone.values())) >= 8


@pytest.mark.parametrize(
    ("keys", "bases", "line"),
    [
        (WEIGHT, BASIS, "changed data"),
        ("", BASIS + EXPENSES, "changed basis"),
        ("", BASIS.replace("interest = 0.045", BY_RECORD), "changed basis"),
        (CEDED, BASIS, "changed share ceded"),
    ],
)
def test_a_feature_that_only_one_result_has(desk, keys, bases, line):
    records = with_own_columns(block(100, seed=9))
    plain, featured = run(desk, "plain", records), run(desk, "featured", records, keys=keys, bases=bases)
    net = round(reserve(featured) - featured.totals.get("ceded_reserve", 0) - reserve(plain), 2)
    for old, new, sign in ("plain", "featured", 1), ("featured", "plain", -1):
        lines, movement = compare(desk, old=old, new=new)
        moved = column(movement, "net") if keys == CEDED else lines
        assert {name: amount for name, amount in moved.items() if amount} == {line: sign * net}
        assert len(lines) == 12 + (keys == CEDED) + 2 * (EXPENSES in bases and old == "featured")


def test_a_released_result_compares_with_one_that_has_expenses_and_the_breakdown(desk):
    copy = shutil.copytree(ROOT / "tests/data/format-1", desk.folder / "copy")
    job = re.sub(r"(?m)^(\[bases\..*\n)", rf"\1{EXPENSES}", (copy / "job.toml").read_text())
    new = seriatim.run(desk.write("copy/job.toml", f"breakdown = true\n{job}"), out=desk.folder / "new")
    movement = seriatim.compare(copy / "results", new, out=desk.out)
    assert only(dict(movement.lines.rows()), {"changed basis": new.totals["expense_reserve"]}, within=0.2)
    assert new.totals["expense_reserve"] > 1000 and "annuitant reserve" not in str(movement)


def test_rows_that_differ_only_in_rate_weight_or_share_pair_whatever_their_order(desk):
    own = [(1.0, 0.0, 0.03), (1.0, 0.0, 0.06), (5.0, 0.5, 0.06)]
    bases = BASIS.replace("interest = 0.045", BY_RECORD)

    def valued(out, rows):
        records = pl.DataFrame([life("1")] * len(rows)).hstack(
            pl.DataFrame(rows, ["lives", "share", "rate"], orient="row")
        )
        return run(desk, out, records, keys=WEIGHT + CEDED, bases=bases)

    first = valued("old", own).reserves.collect()["reserve"][0]
    for rows in permutations(own[1:]):
        valued("new", list(rows))
        assert only(compare(desk)[0], {"records that left": -first}, within=0)


def test_swapped_rates_and_weights_do_not_swap_the_pairs(desk):
    slices, bases = pl.DataFrame([life("1", 100.0), life("1", 200.0)]), BASIS.replace("interest = 0.045", BY_RECORD)

    def valued(out, lives, rates):
        records = slices.with_columns(lives=pl.Series(lives), rate=pl.Series(rates))
        return reserve(run(desk, out, records, keys=WEIGHT, bases=bases))

    old, between = valued("old", [2, 1], [0.03, 0.06]), valued("between", [1, 2], [0.03, 0.06])
    new = valued("new", [1, 2], [0.06, 0.03])
    assert only(compare(desk)[0], {"changed data": between - old, "changed basis": new - between}, within=0.001)


def test_the_summary_page_sheets_and_nights_show_them(desk):
    records, keys = with_own_columns(block(100, seed=9)), f"{WEIGHT}{CEDED}breakdown = true"
    run(desk, "nights/plain", records, "2026-12-30")
    old = run(desk, "nights/old", records, START, keys, BASIS + EXPENSES)
    new = run(desk, "nights/new", records[5:].with_columns(share=0.5), "2027-01-01", keys, BASIS + EXPENSES)
    movement = seriatim.compare(old, new, out=desk.out)
    page, workbook = seriatim.report(desk.out)
    shown = laid_out(desk, {"page": page.read_text("utf-8")})["page 1100"]["text"]
    book = openpyxl.load_workbook(workbook)
    cells = {cell for name in ("Movement", "Movement by part") for row in book[name].values for cell in row}
    for totals in old.totals, new.totals:
        figures = [totals[f"{name}_reserve"] for name in ("ceded", "certain", "survivor", "annuitant", "expense")]
        for figure in (*figures, round(totals["reserve"] - totals["ceded_reserve"], 2)):
            assert f"{figure:,.2f}" in str(movement) and f"{figure:,.2f}" in shown and figure in cells
    _, *parts = book["Movement by part"].values
    assert sum(row[-1] for row in parts) == pytest.approx(reserve(new) - reserve(old), abs=0.001)
    by_night = seriatim.compare(desk.folder / "nights").by_night
    assert by_night["expenses_restarted"].to_list() == [None, 0, column(movement, "amount")["expenses restarted"]]
    assert by_night["foreseen"][2] == pytest.approx(
        movement.lines.filter(pl.col("line").is_in(FORESEEN))["amount"].sum()
    )
