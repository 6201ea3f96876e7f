"""What `check` and a run say of the members of plans."""

from datetime import date

import polars as pl
import pytest

import seriatim
from helpers.members import job, member, pensioner, plan

STAFF = [member(f"m{n}", salary=55_000.0 + 1000 * n) for n in range(25)]


def warned(desk, records, plans=None):
    """The code, column and certificates of each warning about records."""
    found = seriatim.check(job(desk, records, plans)).warnings.filter(pl.col("records") > 0)
    return {(w["code"], w["column"], *(e["certificate"] for e in w["examples"])) for w in found.to_dicts()}


@pytest.mark.parametrize(
    ("odd", "code", "column"),
    [
        ({"salary": 0.0}, "pay", "salary"),
        ({"salary": 5_500.0}, "outlier", "salary"),
        ({"salary": 31.5}, "outlier", "salary"),
        ({"salary": 6_000_000.0}, "outlier", "salary"),
        ({"service": 46.5}, "service", "service"),
        ({"born": 2015, "service": 0.0}, "age", "birth_date"),
        ({"born": 1961}, "past_last_age", "birth_date"),
        ({"benefit": 1200.0}, "member_term", "benefit"),
        ({"cola": 0.02}, "member_term", "cola"),
        ({"start_date": date(2030, 1, 1)}, "member_term", "start_date"),
        ({"form": "JS50"}, "member_term", "survivor_fraction"),
    ],
)
def test_each_doubt_names_its_member_alone(desk, odd, code, column):
    edges = [member("entered at 14", service=46.0), member("at the last age", 1962), member("part", salary=10_001.0)]
    assert warned(desk, [*STAFF, *edges, pensioner("p", salary=0.0), member("odd", **odd)]) == {(code, column, "odd")}


def test_a_whole_file_of_monthly_pay_is_doubted_by_a_run_too(desk):
    path = job(desk, [member("a", salary=4000.0), member("b", salary=5100.0)])
    found = seriatim.check(path)
    assert found.warnings["code", "records"].rows() == [("pay", 2)]
    assert [(each["key"], each["least"], each["greatest"]) for each in found.details["named"]] == [
        ("salary", 4000, 5100),
        ("service", 20, 20),
    ]
    assert "looks monthly" in seriatim.run(path).manifest["warnings"][0]
    desk.write("job.toml", path.read_text() + "[layout.units]\nsalary = 12\n")
    assert seriatim.check(path).warnings.is_empty()


def test_pay_is_not_doubted_if_the_plan_does_not_use_it(desk):
    flat = plan().replace("0.02 * credited_service * salary", "500 * credited_service")
    assert warned(desk, [member("a", salary=0.0), member("b", salary=20.0)], flat) == set()


def test_a_term_that_the_plan_values_is_not_doubted(desk):
    records = [member("a", cola=0.02, monthly_benefit=100.0, **{"Employee Contributions": 900.0})]
    named = 'cola = "cola"\nlump_sum = """benefit + "Employee Contributions" """\n'
    assert warned(desk, records, plan(more=named)) == set()
    assert warned(desk, records, plan(keys='serves = "cola > 0"')) == {
        ("member_term", column, "a") for column in ("cola", "benefit", "refund")
    }


def test_a_plan_that_serves_the_dead_is_doubted(desk):
    records = [member("a"), member("b", status="deferred"), member("c", status="deceased")]
    assert warned(desk, records, plan(keys="serves = true")) == {("member_status", "status", "c")}


def test_a_repeat_has_the_same_pay_service_and_other_columns_of_the_plan(desk):
    others = [member("a", salary=51_000.0, tier=1), member("a", service=2.0, tier=1), member("a", tier=2)]
    records = [member("a", tier=1), *others, member("b", tier=1), member("b", tier=1)]
    assert warned(desk, records, plan(more='lump_sum = "100 * tier"\n')) == {("repeat", "", "b")}
