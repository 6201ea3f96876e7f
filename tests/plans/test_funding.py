"""A job's funded ratio and contributions: by hand, and against the papers' arithmetic on Adams's mature population."""

from datetime import date

import polars as pl
import pytest

import seriatim
from helpers.desk import ROOT
from helpers.members import BASIS, job, member, pensioner, plan
from helpers.pages import cents, part, tables
from seriatim import papers
from seriatim.papers.funding import indexes

SERVICE_TABLE = ROOT / "records/service-table.csv"
CENSUS = [member("a"), member("b", 1980, service=3.0), pensioner("c")]


def funded(desk, keys="", assets=100_000, records=CENSUS, plans=None, **options):
    funding = f"[funding]\nassets = {assets}\namortisation_years = 3\n{keys}\n"
    return seriatim.run(job(desk, records, (plan() if plans is None else plans) + funding, **options))


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ("", 1 + 1 / 1.05 + 1 / 1.05**2),
        ('amortisation_increase = "5%"', 3),
        ("interest = { steps = [{ years = 1, rate = 0.25 }, { rate = 0 }] }", 2.6),
    ],
)
def test_both_methods_by_hand(desk, keys, factor):
    results = funded(desk, keys)
    totals, (own, aggregate) = results.totals, results.funding.to_dicts()
    assert own["funded_ratio"] == pytest.approx(100_000 / totals["reserve"])
    assert own["amortisation"] == pytest.approx((totals["reserve"] - 100_000) / factor, abs=0.005)
    assert cents(own["contribution"]) == cents(totals["normal_cost"]) + cents(own["amortisation"])
    assert own["share_of_payroll"] == pytest.approx(own["contribution"] / 100_000)
    future_pay = 50_000 * sum((1.03 / 1.05) ** k for years in (5, 18) for k in range(years))
    spread = (totals["present_value"] - 100_000) * 100_000 / future_pay
    assert aggregate["contribution"] == pytest.approx(spread, abs=0.01)
    assert results.verify() == []


def test_the_index_comes_from_a_run_at_a_point_more_interest(desk):
    higher = funded(desk, bases=BASIS.replace("0.05", "0.06")).funding["contribution"]
    results = funded(desk)
    assert results.scenarios is None
    assert results.funding["higher_contribution"].to_list() == higher.to_list()
    wanted = (1 - higher / results.funding["contribution"]) / 4
    assert results.funding["index_of_effect"].to_list() == pytest.approx(wanted.to_list())
    with_its_scenario = funded(desk, "[scenarios.down]\ninterest_shift = -0.01\n[scenarios.up]\ninterest_shift = 0.01")
    assert with_its_scenario.funding.equals(results.funding)
    assert with_its_scenario.scenarios["scenario"].to_list() == ["down", "up"]
    assert funded(desk, "index_of_effect = false").funding["index_of_effect"].null_count() == 2


def test_a_surplus_gives_no_contribution_under_0_and_no_index(desk):
    results = funded(desk, assets=5_000_000)
    assert results.funding["contribution", "index_of_effect"].rows() == [(0, None), (0, None)]
    assert "A contribution that would be under 0 is shown as 0." in repr(results)


def test_pensioners_alone_have_no_aggregate_contribution(desk):
    results = funded(desk, 'amortisation_increase = "5%"', 1000, [pensioner("c")], plans="")
    wanted = [pytest.approx((results.totals["reserve"] - 1000) / 3, abs=0.005), None]
    assert results.funding["contribution"].to_list() == wanted
    assert "no future pay" in repr(results)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"assets": -1}, "funding.assets"),
        ({"keys": "amortization_increase = 0.03"}, "amortisation_increase"),
        ({"keys": 'interest = { column = "rate" }'}, "funding.interest can't be a rate for each record"),
        ({"bases": BASIS + BASIS.replace("main", "other").replace("0.05", "0.04")}, "have different interest"),
    ],
)
def test_bad_funding_names_its_key(desk, options, message):
    with pytest.raises(seriatim.InputError, match=message):
        funded(desk, **options)


def test_verify_finds_a_changed_contribution(desk):
    funded(desk)
    desk.reseal("funding.parquet", lambda frame: frame.with_columns(pl.col("contribution") + 0.01))
    assert "funding" in " ".join(seriatim.Results(desk.out).verify())


def test_the_reports_show_the_stored_figures(desk):
    results = funded(desk)
    seriatim.report(results, out=desk.folder / "report")
    page = (desk.folder / "report/report.html").read_text()
    shown = next(table for table in tables(page, "funding") if "Contribution" in table)
    assert list(map(cents, shown["Contribution"])) == list(map(cents, results.funding["contribution"]))
    assert f"{results.totals['normal_cost']:,.2f}" in part(page, "members")
    sheets = pl.read_excel(desk.folder / "report/report.xlsx", sheet_id=0, has_header=False)
    assert str(results.funding["contribution"][0]) in str(sheets["Funding"].rows())
    assert f"{results.totals['normal_cost']:,.2f}" in (desk.folder / "report/listing.txt").read_text()


def adams_census(group):
    """Adams's lives leave at the end of a year in which they were paid, as those who die in a plan do."""
    lives = [
        {"certificate": str(age), "sex": "M", "birth_date": date(2027 - age, 1, 1), "lives": count}
        | (
            {"status": "active", "salary": 1e6, "service": age - 30.0}
            if age < 65
            else {"benefit": 1e6, "frequency": 1, "start_date": date(2027 - age + 65, 1, 1)}
        )
        for age, count in enumerate(group.lives[0], 30)
        if count
    ]
    return pl.DataFrame(lives, infer_schema_length=None)


@pytest.mark.parametrize(("ours", "his"), [("unit_credit", "accrued-benefit"), ("entry_age", "level-cost")])
@pytest.mark.parametrize("changes", [(), ("--scale", "withdrawal=0.5")])
def test_adams_mature_population_on_a_table_from_papers_decrements(desk, ours, his, changes):
    assert desk.command("papers", "decrements", SERVICE_TABLE, *changes, "--out", "service.csv").returncode == 0
    group = papers.population(papers.read_service_table(desk.folder / "service.csv"), papers.mortality("GAM-1951"))
    rules = f"""
        [bases.main]
        table = "GAM-1951"
        interest = 0.035
        [plans.all]
        cost_method = "{ours}"
        last_age = 65
        salary_increase = 0
        tables = {{ leaving = "service.csv#total" }}
        exits = {{ death = "leaving" }}
        benefits = [{{ exit = "retirement", benefit = "1e6 * credited_service / 35", frequency = 1 }}]
        [funding]
        assets = 0
        amortisation_years = 20
    """
    results = seriatim.run(desk.job(adams_census(group), 'weight = "lives"\nreport = false', rules))
    low, high = group.valued(0.035), group.valued(0.045)
    assert results.totals["reserve"] == pytest.approx(1e6 * low.liabilities[his][0], rel=1e-9)
    assert results.totals["normal_cost"] == pytest.approx(1e6 * low.normal_costs[his][0], rel=1e-8)
    for row, method in zip(results.funding.to_dicts(), (his, "aggregate"), strict=True):
        assert row["contribution"] == pytest.approx(1e6 * papers.fund(low, method)["contribution"][0], rel=1e-8)
        assert row["index_of_effect"] == pytest.approx(indexes(low, high, method)["yearly"][0], rel=1e-7)
