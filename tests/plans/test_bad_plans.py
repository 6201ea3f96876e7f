"""A bad plan stops before any work, naming its key. A member that a rule fails is rejected, naming the age."""

import re

import pytest

import seriatim
from helpers.members import job, member, plan

CENSUS = [member("old"), member("young", 1980, service=3.0)]
SECOND = '[[plans.staff.benefits]]\nexit = "retirement"\n'


@pytest.mark.parametrize(
    ("keys", "more", "message"),
    [
        ("avarage_years = 3", "", "avarage_years is not a known key. Did you mean 'average_years'?"),
        ('values = { age = "3" }', "", "values.age is a name that every plan has already"),
        ('values = { a = "b + 1", b = "a" }', f'{SECOND}benefit = "a"', "values.a rests on itself: a > b > a"),
        ("", '[[plans.staff.benefits]]\nexit = "leaving"\nbenefit = 1', "benefits[2].exit is 'leaving', which is not"),
        ("", f'{SECOND}benefit = "salery"', "benefits[2].benefit names 'salery', which is not a column"),
        ("", f'{SECOND}benefit = "1 +"', "benefits[2].benefit ends where a value should be"),
        ("", f'{SECOND}benefit = "sex"', "benefits[2].benefit uses sex, which is text"),
        ("", f"{SECOND}share = 0.5", "benefits[2].benefit is missing"),
        ("", f'{SECOND}benefit = 1\nbasis = "other"', "benefits[2].basis is 'other', which is not one of"),
        ("", f"{SECOND}benefit = 1\ncola = 3", "benefits[2].cola is outside the range"),
    ],
)
def test_a_bad_plan(desk, keys, more, message):
    with pytest.raises(seriatim.InputError, match=re.escape(f"plans.staff.{message}")):
        seriatim.run(job(desk, CENSUS, plan(keys=keys, more=more)))
    assert not desk.out.exists()


@pytest.mark.parametrize(
    ("keys", "more", "key", "reason"),
    [
        ('exits = { a = "IF(age = 50, 1.5, 0)" }', "", "exits.a", "is outside the range 0 to 1 at age 50"),
        ('exits = { a = "IF(age = 50, -0.1, 0)" }', "", "exits.a", "is outside the range 0 to 1 at age 50"),
        ('exits = { a = "IF(age = 52, 0.6, 0)", b = 0.5 }', "", "exits", "add up to more than 1 at age 52"),
        ('tables = { t = "t.csv" }\nexits = { a = "t" }', "", "tables.t", "has no row for the member at age 47"),
        ("", f'{SECOND}benefit = "1 / (service - 21)"', "benefits[2].benefit", "0 to 100,000,000,000 at age 65"),
        ("", f'{SECOND}benefit = 1\nshare = "22 / service"', "benefits[2].share", "0 to 1 at age 65"),
    ],
)
def test_only_the_member_that_a_rule_fails_is_rejected(desk, keys, more, key, reason):
    desk.write("t.csv", "age_from,rate\n50,0.1\n")
    rules = plan(keys=keys, more=more)
    alone = seriatim.run(job(desk, CENSUS[:1], rules)).totals["reserve"]
    results = seriatim.run(job(desk, CENSUS, rules, "max_rejects = 1"))
    assert results.rejects["certificate", "column"].rows() == [("young", f"plans.staff.{key}")]
    assert results.rejects["reason"].item().endswith(reason)
    assert (results.totals["reserve"], results.verify()) == (alone, [])
