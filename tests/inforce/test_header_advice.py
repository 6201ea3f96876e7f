"""Advice on a header, followed to the letter, gives the reserve of the same record under our own headers."""

import re

import pytest

import seriatim
from helpers.desk import HEADER
from seriatim.batch.job import load_job
from seriatim.batch.setup import set_up_job
from seriatim.remarks import RunWarning

GAM = '[bases.main]\ntable = "GAM-1983"\ninterest = 0.04\n'
STARTED = f"{HEADER},start_date,{{}}\n1,M,1960-01-01,12000,2025-01-01,{{}}\n"
DEFERRED = f"{HEADER},{{}}\n1,M,1970-01-01,12000,{{}}\n"
JOINT = f"{HEADER},status,joint_sex,joint_birth_date,{{}}\n1,M,1962-01-01,12000,in_pay,F,1965-01-01,{{}}\n"
AMOUNT = "certificate,sex,birth_date,{}\n1,M,1960-01-01,{}\n"


def followed(message):
    """The settings that a message advises, as a job's keys."""
    first = message.partition("If the header misleads")[0]
    settings = re.findall(r'\[(layout\.\w+)\] (\w+ = (?:"[^"]*"|\{.*?\}|[0-9]+(?:\.[0-9]+)?))', first)
    return "\n".join(f"{table}.{setting}" for table, setting in settings)


def stop(desk, text, keys=""):
    with pytest.raises(seriatim.InputError) as error:
        desk.run(text, keys)
    return str(error.value)


def warnings(desk, text, keys=""):
    (extract,) = set_up_job(load_job(desk.job(text, keys))).extracts
    return [remark for remark in extract.remarks if isinstance(remark, RunWarning)]


@pytest.mark.parametrize(
    ("record", "theirs", "ours"),
    [
        (STARTED, ("certain_months", 36), ("certain_years", 3)),
        (STARTED, ("Guarantee Period", 36), ("certain_years", 3)),
        (STARTED, ("Guarantee Period", 10), ("certain_years", 10)),
        (STARTED, ("Annual COLA %", 2.5), ("cola", 0.025)),
        (STARTED, ("cola_bps", 250), ("cola", 0.025)),
        (STARTED, ("frequency_months", 1), ("frequency", 12)),
        (DEFERRED, ("start_age", 60), ("retirement_age", 60)),
        (DEFERRED, ("refund_cents", 900000), ("refund", 9000)),
        (JOINT, ("survivor_rate", 50), ("survivor_fraction", 0.5)),
        (AMOUNT, ("Pension per month", 1000), ("benefit", 12000)),
        (AMOUNT, ("Semi-monthly pension", 500), ("benefit", 12000)),
        (AMOUNT, ("Pension (£000)", 12), ("benefit", 12000)),
        (AMOUNT, ("Pension $k", 12), ("benefit", 12000)),
        (AMOUNT, ("benefit_mo", 1000), ("benefit", 12000)),
        (AMOUNT, ("QuarterlyPensionPence", 300000), ("benefit", 12000)),
    ],
)
def test_the_advice_at_a_stop_gives_the_right_reserve(desk, record, theirs, ours):
    wanted = desk.run(record.format(*ours)).totals
    text = record.format(*theirs)
    assert desk.run(text, followed(stop(desk, text))).totals == wanted
    assert wanted["valued"] == 1


@pytest.mark.parametrize(
    "header",
    ["cola_flag", "last_cola", "guarantee_end", "certain_months_remaining", "survivor_benefit", "start_year"],
)
def test_no_plain_mapping_is_advised_for_a_column_that_holds_something_else(desk, header):
    message = stop(desk, DEFERRED.format(header, 1))
    assert "do not map it" in message or "[layout.codes.cola]" in message


def test_a_mapped_header_that_states_another_unit_stops_until_the_unit_is_given(desk):
    text, mapping = STARTED.format("certain_months", 36), 'layout.columns.certain_years = "certain_months"\n'
    assert float(desk.run(text, followed(stop(desk, text, mapping)), GAM).totals["reserve"]) == 129_779.42
    assert float(desk.run(text, mapping + "layout.units.certain_years = 1", GAM).totals["reserve"]) == 225_750.19


@pytest.mark.parametrize(
    ("header", "name", "yearly"),
    [("MONTHLYPENSION", "benefit", 1200), ("Monthly Benefit", "benefit", 1200), ("Pension pa", "monthly_benefit", 100)],
)
def test_an_amount_mapped_to_the_wrong_period_stops(desk, header, name, yearly):
    text = AMOUNT.format(header, 100)
    advice = followed(stop(desk, text, f'layout.columns.{name} = "{header}"'))
    assert desk.run(text, advice).totals["benefit"] == yearly


@pytest.mark.parametrize("header", ["Annual pension, paid monthly", "Pension at month end", "Monthly x12"])
def test_a_header_that_states_no_other_unit_can_be_mapped(desk, header):
    assert desk.run(AMOUNT.format(f'"{header}"', 100), f'layout.columns.benefit = "{header}"').totals["benefit"] == 100


@pytest.mark.parametrize("share", [0.5, 50])
def test_the_advice_on_ignored_terms_gives_the_right_reserve(desk, share):
    text = JOINT.format("payment_freq,dependant_pct", f"1,{share}")
    found = warnings(desk, text)
    assert [warning.code for warning in found] == ["ignored_term"] * 2
    keys = followed(" ".join(warning.text for warning in found))
    assert float(desk.run(text, keys, GAM).totals["reserve"]) == 170_877.30
    assert warnings(desk, text, keys) == warnings(desk, text, 'layout.ignore = ["payment_freq", "Dependant Pct"]') == []


def test_which_ignored_headers_are_warned_of(desk):
    telling = [
        "DOD",
        "Date of Death",
        "is_deceased",
        "SpousePension",
        "pension_increase",
        "GTEE_PERIOD",
        "INIT_POLS_IF",
    ]
    harmless = ["name", "index", "spouse_name", "postcode", "hire_date", "dodge", "salary"]
    found = warnings(desk, DEFERRED.format(",".join(telling + harmless), ",".join("1" * 14)))
    assert [warning.text.split("'")[1] for warning in found] == telling


def test_a_flag_mapped_as_a_number_is_warned_of(desk):
    text, mapping = JOINT.format("survivor_flag", 1), 'layout.columns.survivor_fraction = "survivor_flag"\n'
    assert [warning.code for warning in warnings(desk, text, mapping)] == ["mapped_flag"]
    assert warnings(desk, text, mapping + "layout.codes.survivor_fraction = { 1 = 0.5, 0 = 0 }") == []


def test_a_missing_column_names_its_likely_cause(desk):
    assert 'certificate = "member_id"' in stop(desk, "member_id,sex,dob,benefit\n")
    assert '[layout.columns] age = "Age Now"' in stop(desk, "certificate,sex,Age Now,benefit\n")


def test_a_payment_interval_is_not_ignored_in_silence(desk):
    text = STARTED.format("pay_interval_months", 3)
    (warning,) = warnings(desk, text)
    assert desk.run(text, followed(warning.text)).totals == desk.run(STARTED.format("frequency", 4)).totals


@pytest.mark.parametrize(
    "text", ["About these files\n", "certificate \u2502 sex \u2502 start_date\n1 \u2502 M \u2502 x\n"]
)
def test_a_header_that_is_not_split_is_not_offered_as_a_column(desk, text):
    assert "can't be split into columns" in stop(desk, text)
