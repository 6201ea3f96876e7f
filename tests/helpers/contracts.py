"""Bases for the tests of arrears, dated and indexed increases, survivors and statuses."""

import pytest

from helpers.reference import CONVENTIONS, PENSION, SPOUSE

PLAIN = PENSION | SPOUSE | {"interest": 0.045, "inflation": 0.03}
SURVIVOR_TABLE = {"joint_table": "Pri-2012-retiree", "survivor_table": "Pri-2012-survivor"}
DISABLED_TABLE = {"disabled_table": "Pri-2012-disabled"}
ALIVE_AT_START = {"joint_survives_deferral": True}
KEYS = {
    "no keys": {},
    "survivor_table": SURVIVOR_TABLE,
    "alive at the start": ALIVE_AT_START | DISABLED_TABLE,
    "every key": SURVIVOR_TABLE | DISABLED_TABLE | ALIVE_AT_START,
}

each_convention = pytest.mark.parametrize(("age_rule", "fractional"), CONVENTIONS)
