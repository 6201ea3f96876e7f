"""Explain, for the members of plans."""

from dataclasses import replace

import polars as pl
import pytest

import seriatim
from helpers.members import BASIS, LEAVING, job, member, pensioner, plan
from seriatim.analysis import member_years

ANNUITY_AT_65 = sum((0.9 / 1.05) ** k for k in range(38))
METHODS = ("projected_unit_credit", "unit_credit", "entry_age", "present_value")


def test_a_members_years_are_those_worked_by_hand(desk):
    found = seriatim.explain(job(desk, [member("b", 1980), member("a"), pensioner("p")], plan(more=LEAVING)), "a")
    years, k = found.member_years, range(6)
    salaries = [50_000 * 1.03**n for n in k]
    assert years["row", "age", "service"].rows() == [(2, 60 + n, 20 + n) for n in k]
    assert list(years["salary"]) == pytest.approx(salaries)
    assert list(years["in_service"]) == pytest.approx([0.9**n for n in k])
    assert list(years["chance_of_withdrawal"]) == pytest.approx([0.1 * 0.9**n * (n < 5) for n in k])
    assert list(years["chance_of_retirement"]) == pytest.approx([0.9**5 * (n == 5) for n in k])
    assert list(years["future_pay"]) == pytest.approx([salaries[n] * 0.9 ** (n + 1) / 1.05**n * (n < 5) for n in k])

    *lump_sums, pension = found.member_benefits.to_dicts()
    assert [line["lump_sum"] for line in lump_sums] == pytest.approx([salary / 2 for salary in salaries[:5]])
    a_years_service = 0.02 * salaries[5] * ANNUITY_AT_65 * (0.9 / 1.05) ** 5
    assert (pension["exit"], pension["number"], pension["terms"]) == ("retirement", 1, "frequency 1")
    assert pension["value_at_exit"] == pytest.approx(0.02 * 25 * salaries[5] * ANNUITY_AT_65)
    figures = [pension[name] for name in ("present_value", "reserve", "normal_cost")]
    assert figures == pytest.approx([25 * a_years_service, 20 * a_years_service, a_years_service])
    assert found.payments.is_empty()
    assert f"{found.reserve:,.2f}" in repr(found)


@pytest.mark.parametrize("timing", ["start", "middle"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_adds_up_to_the_stored_figures(desk, method, timing):
    more = LEAVING + (
        'either = "x"\n[[plans.staff.benefits]]\nexit = "withdrawal"\neither = "x"\nlump_sum = "saved"\n'
        '[[plans.staff.benefits]]\nexit = "death"\nbenefit = "average_salary / 4"\nshare = 0.9\n'
        '[plans.staff.accounts.saved]\nopening = 100\ninterest = 0.02\ncredit = "0.1 * salary"\n'
    )
    bases = BASIS.replace("table.csv", "GAR-1994")
    bases += "assumed_spouse = { married = 0.8 }\nexpenses = { share_of_payments = 0.02 }\n"
    records = [member("a", 1985, n=3, service=4.5), member("a", n=1), member("b", 1950, n=1), pensioner("a", n=2)]
    keys = 'weight = "n"\nbreakdown = true\ncashflows = true'
    path = job(desk, records, plan(method, f'exit_timing = "{timing}"', more), keys, bases)
    stored = seriatim.run(path).reserves.collect()
    for certificate in "ab":
        found = seriatim.explain(path, certificate)
        assert "This agrees with the stored reserve" in repr(found)
        for row in stored.filter(certificate=certificate, form="member").to_dicts():
            years, lines = (each.filter(row=row["row"]) for each in (found.member_years, found.member_benefits))
            assert years.select(pl.sum_horizontal("^chance_of_.*$").sum()).item() == pytest.approx(1)
            assert years["future_pay"].sum() == pytest.approx(row["future_pay"], abs=0.006)
            product = lines["chance"] * lines["share"] * lines["value_at_exit"] * lines["discount"]
            assert 1.02 * row["weight"] * product.sum() == pytest.approx(row["present_value"], abs=0.006)
            if method == "entry_age" and row["payroll"]:
                assert f"{row['normal_cost'] / row['payroll']:.3%}"[:-3] in repr(found)


def test_the_files_have_a_member_beside_a_pension(desk):
    path = job(desk, [pensioner("a"), member("a")], plan(more=LEAVING))
    total = seriatim.run(path).totals["present_value"]
    seriatim.explain(path, "a", out=desk.folder / "a.csv")
    lines = pl.read_csv(desk.folder / "a.csv", infer_schema_length=None)
    assert lines["present_value"].sum() == pytest.approx(total, abs=0.011)
    assert list(lines.filter(row=2)["kind"]) == ["service", "exit"] * 6
    seriatim.explain(path, "a", out=desk.folder / "a.xlsx")
    sheets = pl.read_excel(desk.folder / "a.xlsx", sheet_id=0)
    assert list(sheets) == ["Record", "By year", "Payments", "Member years", "Member benefits"]
    assert sheets["Member years"]["age"].head(6).to_list() == [60, 61, 62, 63, 64, 65]


def test_a_pensioner_in_a_job_with_plans_is_explained_as_ever(desk):
    found = seriatim.explain(job(desk, [member("a"), pensioner("p")], keys="breakdown = true\ncashflows = true"), "p")
    assert found.member_years is None
    assert found.payments["present_value"].sum() == pytest.approx(1000 * sum((0.9 / 1.05) ** k for k in range(33)))


def test_a_rejected_member_says_why_and_a_term_that_is_not_valued_is_marked(desk):
    exits = '[plans.staff.exits]\nwithdrawal = "IF(age = 50, 2, 0)"\n'
    path = job(desk, [member("young", 1987), member("a", cola=0.02), member("b", salary=None)], plan(more=exits))
    assert seriatim.explain(path, "young").rows["reject"].item().endswith("is outside the range 0 to 1 at age 50")
    assert "salary is empty, and plans.staff needs it" in repr(seriatim.explain(path, "b"))
    assert ["cola", "0.02", "not", "valued"] in [line.split() for line in repr(seriatim.explain(path, "a")).split("\n")]


def test_years_that_do_not_add_up_are_a_fault(desk, monkeypatch):
    real = member_years.awards_at

    def doubled(*arguments):
        return {view: [replace(a, value=2 * a.value) for a in awards] for view, awards in real(*arguments).items()}

    monkeypatch.setattr(member_years, "awards_at", doubled)
    with pytest.raises(seriatim.SeriatimError, match="but its present_value is"):
        seriatim.explain(job(desk, [member("a")]), "a")
