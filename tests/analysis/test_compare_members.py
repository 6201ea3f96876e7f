"""The movement of results that have plans."""

from datetime import date

import polars as pl
import pytest

import seriatim
from helpers.members import BASIS, job, member, pensioner, plan
from helpers.movements import START, YEAR_ON, compare
from seriatim.analysis.movement import comparison

OF_MEMBERS = {"normal cost", "member exits", "members not analysed"}
NOT_ANALYSED = "Members of plans are not valued again"


def run(desk, out, records, day=START, **options):
    try:
        return seriatim.run(job(desk, records, date=day, out=out, **options))
    except seriatim.RejectsError as error:
        return error.results


def a_year_on(certificate, rise=0.03, **more):
    return member(certificate, salary=50_000 * (1 + rise), service=21.0, **more)


def rolled(results, certificate):
    row = results.reserves.filter(certificate=certificate, form="member").collect()
    return 1.05 * (row["reserve"].sum() + row["normal_cost"].sum())


def moved(lines):
    return {line for line, amount in lines.items() if abs(amount) > 0.035}


@pytest.mark.parametrize("method", ["projected_unit_credit", "unit_credit", "entry_age", "present_value"])
def test_normal_cost_and_interest_are_all_when_experience_follows_the_assumptions(desk, method):
    options = {"plans": plan(method), "keys": 'weight = "n"'}
    old = run(desk, "old", [member("a", n=1), member("b", 1980, n=2)], **options)
    run(desk, "new", [a_year_on("b", born=1980, n=2), a_year_on("a", n=1)], YEAR_ON, **options)
    lines, _ = compare(desk)
    assert moved(lines) == {"interest", *(["normal cost"] if method != "present_value" else [])}
    assert lines["normal cost"] == old.totals["normal_cost"]
    assert lines["interest"] == pytest.approx(0.05 * (old.totals["reserve"] + old.totals["normal_cost"]), abs=0.01)


def test_a_rise_in_pay_is_not_analysed_and_a_record_on_file_is_never_an_annuity(desk):
    on_file = {"benefit": 9000.0, "start_date": date(2020, 1, 1)}
    old = run(desk, "old", [member("a", **on_file)])
    run(desk, "new", [a_year_on("a", 0.133, **on_file)], YEAR_ON)
    lines, movement = compare(desk)
    assert moved(lines) == {"normal cost", "interest", "members not analysed"}
    assert lines["members not analysed"] == pytest.approx(0.1 * rolled(old, "a"), abs=0.02)
    assert movement.manifest["warnings"] == []


@pytest.mark.parametrize(
    ("day", "years", "on_cost"),
    [(START, 0, 0), ("2027-06-30", 0.5, 0.5 * (1.05**0.5 - 1)), ("2028-12-31", 2, 0.05 + 0.1025)],
)
def test_other_periods(desk, day, years, on_cost):
    totals = run(desk, "old", [member("a")]).totals
    run(desk, "new", [member("a")], day)
    lines, _ = compare(desk)
    assert lines["normal cost"] == pytest.approx(years * totals["normal_cost"], abs=0.01)
    interest = totals["reserve"] * (1.05**years - 1) + on_cost * totals["normal_cost"]
    assert lines["interest"] == pytest.approx(interest, abs=0.01)


def test_a_member_who_retires_on_the_expected_pension_moves_nothing_unforeseen(desk):
    run(desk, "old", [member("a", 1963)])
    run(desk, "new", [pensioner("a", 1963, 0.02 * 21 * 51_500, salary=0.0, service=0.0)], YEAR_ON)
    lines, movement = compare(desk)
    assert moved(lines) == {"normal cost", "interest"}
    assert [movement.manifest["records"][line] for line in ("member exits", "paired", "new records")] == [1, 1, 0]


@pytest.mark.parametrize("pile_rows", [3, 1000])
def test_each_kind_of_exit_and_entry(desk, monkeypatch, pile_rows):
    monkeypatch.setattr(comparison, "PILE_ROWS", pile_rows)
    now, options = {"start_date": date(2027, 6, 1)}, {"keys": 'ceded = "share"'}
    others = [pensioner("both"), pensioner("dies"), pensioner("rehired", 1967, status="deferred")]
    names = ("retires", "leaves", "widowed", "cashes", "rejected", "both")
    old = run(desk, "old", [*(member(name, share=0.0) for name in names), *others], **options)
    exits = [
        pensioner("retires", 1967, 15_000.0, share=0.5, **now),
        pensioner("retires", 1967, 2000.0, end_date=date(2032, 1, 1), **now),
        pensioner("leaves", 1967, 20_000.0, status="deferred"),
        pensioner("widowed", 1970, 30_000.0, sex="F", status="beneficiary", **now),
    ]
    stay = [a_year_on("both"), pensioner("both"), member("rejected", salary=None), member("rehired"), member("joins")]
    new = run(desk, "new", [*stay, *exits], YEAR_ON, **options)
    lines, movement = compare(desk, "certificate,cause\nwidowed,death\ndies,death\nretires,retired\n")

    def closing(*certificates):
        return new.reserves.filter(pl.col("certificate").is_in(certificates)).collect()["reserve"].sum()

    each = rolled(old, "both")
    deferred = 1.05 * old.reserves.filter(certificate="rehired").collect()["reserve"].item()
    expected = {
        "member exits": closing("retires", "leaves", "widowed") - 3 * each,
        "members not analysed": closing("rehired") - deferred,
        "records that left": -each - 1000 * sum((0.9 / 1.05) ** k for k in range(32)),
        "records now rejected": -each,
        "new records": closing("joins"),
        **dict.fromkeys(("changed data", "changed basis", "not analysed", "residual"), 0),
    }
    assert {line: lines[line] for line in expected} == pytest.approx(expected, abs=0.03)
    assert movement.lines.filter(pl.col("ceded") != 0)["line"].to_list() == ["member exits"]
    released = dict(movement.exits["cause", "released"].rows())
    assert released["retired (members)"] == pytest.approx(each - closing("retires"), abs=0.01)
    assert released["death (members)"] == pytest.approx(each - closing("widowed"), abs=0.01)
    assert movement.manifest["release_on_death"]["actual"] == released["death"]
    assert movement.manifest["warnings"] == []


def test_the_order_of_a_members_rows_does_not_matter(desk):
    rows, found = [member("a"), member("a", service=3.0)], []
    run(desk, "new", [a_year_on("a")], YEAR_ON)
    for order in rows, rows[::-1]:
        run(desk, "old", order)
        found.append(compare(desk)[0])
    assert found[0] == found[1]


def test_only_one_side_need_have_plans_and_with_none_there_are_no_lines_for_members(desk):
    run(desk, "plain", [pensioner("p")], plans="")
    staff = run(desk, "staff", [pensioner("p"), member("a")]).totals["plan_reserve"]
    assert {k: v for k, v in compare(desk, old="plain", new="staff")[0].items() if v} == {"new records": staff}
    assert {k: v for k, v in compare(desk, old="staff", new="plain")[0].items() if v} == {"records that left": -staff}
    assert not OF_MEMBERS & compare(desk, old="plain", new="plain")[0].keys()
    assert NOT_ANALYSED not in repr(seriatim.compare(desk.folder / "plain", desk.folder / "plain"))


def test_every_report_says_what_is_not_analysed(desk):
    segments = BASIS.replace("0.05", "{ segments = [0.03, 0.05, 0.06] }")
    run(desk, "nights/0", [pensioner("p")], "2026-12-30", plans="", bases=segments)
    run(desk, "nights/1", [member("a")], bases=segments)
    run(desk, "nights/2", [a_year_on("a")], YEAR_ON, bases=segments)
    nights, pair = desk.folder / "nights", desk.folder / "pair"
    movement = seriatim.compare(nights / "1", nights / "2", out=pair)
    assert movement.lines.filter(line="interest")["amount"].item() == 0
    assert "With no flat rate, members' interest is in those lines too, on main." in repr(movement)
    series = seriatim.compare(nights, out=desk.out)
    assert series.by_night["normal_cost"].to_list() == [None, 0, movement.lines["amount"][0]]
    for answer, folder in (movement, pair), (series, desk.out):
        seriatim.report(folder, out=desk.folder / "report")
        sheets = pl.read_excel(desk.folder / "report/report.xlsx", sheet_id=0, has_header=False)
        for text in repr(answer), (folder / "report.html").read_text(), str([s.rows() for s in sheets.values()]):
            assert NOT_ANALYSED in text
