"""Warnings on statuses, indexed increases and survivors: each slip is named, and sound records are let be."""

import polars as pl
import pytest

import seriatim
from seriatim.basis import sources

MAN = {"certificate": "A1", "sex": "M", "birth_date": "1950-03-14", "benefit": "1200", "start_date": "2015-04-01"}
DEFERRED = {"birth_date": "1970-01-01", "start_date": "2035-01-01"}
SPOUSE = {"joint_sex": "F", "joint_birth_date": "1963-01-01"}
HALF, EARLY = {"survivor_fraction": "0.5"}, {"preretirement_fraction": "0.5"}
DEAD, DISABLED, BENEFICIARY = {"status": "deceased"}, {"status": "disabled"}, {"status": "beneficiary"}
INDEXED = {"inflation_share": "1"}
FOR_DISABLED = {"disabled_table": "Pri-2012-disabled"}
ALL_DISABLED = {"table": "Pri-2012-disabled", "improvement": "MP-2020"}
ASSUMING = {"assumed_spouse": {"married": 0.8}}
CASES = [
    (DISABLED, {}, "no_disabled_table"),
    (DISABLED, ALL_DISABLED, ""),
    (DISABLED | {"certain_only": "yes", "certain_years": "20"}, {}, ""),
    (DISABLED | SPOUSE | HALF, FOR_DISABLED, ""),
    (DISABLED | {"birth_date": "2012-01-01", "start_date": "2020-01-01"}, {"disabled_table": "GAM-1983"}, ""),
    (DISABLED | DEFERRED | HALF, FOR_DISABLED | ASSUMING, ""),
    (DISABLED | HALF, FOR_DISABLED | ASSUMING, "assumed_spouse"),
    (DEAD | {"death_benefit": "500"}, {}, "taken_as_paid"),
    (DEAD | {"refund": "500"}, {}, "taken_as_paid"),
    (DEAD | {"birth_date": "1905-01-01", "joint_sex": "F", "joint_birth_date": "1935-01-01"} | HALF, {}, ""),
    (DEAD | DEFERRED | SPOUSE | HALF, {}, "died_before_start"),
    ({"status": "deceased_before_start"} | SPOUSE | HALF, {}, "died_before_start"),
    (DEAD | DEFERRED | SPOUSE | HALF | EARLY, {}, ""),
    (DEAD | HALF, ASSUMING, "assumed_spouse"),
    (DEAD | DEFERRED | EARLY, ASSUMING, "assumed_spouse"),
    (BENEFICIARY | {"birth_date": "1945-01-01", "start_date": "2030-01-01"}, {}, ""),
    (BENEFICIARY, ALL_DISABLED | {"survivor_table": "Pri-2012-survivor"}, ""),
    (DEAD | SPOUSE | HALF, ALL_DISABLED | {"survivor_table": "Pri-2012-survivor"}, ""),
    (SPOUSE | HALF, ALL_DISABLED | {"survivor_table": "Pri-2012-survivor"}, "disabled_spouse"),
    (BENEFICIARY, {"survivor_table": "Pri-2012-disabled"}, "disabled_spouse"),
    (DEFERRED | SPOUSE | EARLY, ALL_DISABLED, "disabled_spouse"),
    (DEFERRED | SPOUSE | EARLY, {}, ""),
    (DEFERRED | SPOUSE | EARLY | BENEFICIARY, {}, "beneficiary_share"),
    (DEFERRED | SPOUSE | EARLY | {"joint_birth_date": "1925-01-01"}, {}, "joint_age"),
    (DEFERRED | SPOUSE | EARLY | {"widow_fraction": "0.5"}, {}, "two_survivor_benefits"),
    (DEFERRED | SPOUSE | {"preretirement_fraction": "0.005"}, {}, "small_share"),
    (DEFERRED | {"deferred_cola": "0.15"}, {}, "cola"),
    (INDEXED | {"cola": "0", "cola_floor": "0.01", "cola_cap": "0.05"}, {}, ""),
    (INDEXED | {"cola_cap": "0"}, {}, "indexed"),
    (INDEXED | {"cola_floor": "0.1"}, {}, "indexed"),
    ({"inflation_share": "1.5"}, {}, "indexed"),
    ({"inflation_share": "0.025"}, {}, "indexed"),
    ({"cola_cap": "0.05"}, {}, "indexed"),
    ({"cola_floor": "0.02"}, {}, "indexed"),
    ({"cola": "0.04", "cola_cap": "0.03"}, {}, "indexed"),
    ({"cola": "0.03", "cola_floor": "0.01", "cola_cap": "0.05"}, {}, ""),
    ({"inflation_share": "0", "cola_floor": "0", "cola_cap": "0"}, {}, ""),
    ({"extra_deaths": "0.02"}, {}, "extra_deaths"),
    ({"extra_deaths": "20"}, {}, ""),
    ({"end_date": "2027-01-01"}, {}, "ended"),
    ({"end_date": "2027-01-01", "payment_timing": "arrears"}, {}, ""),
    ({}, {"table": "IRS-2012-annuitant"}, "no_improvement"),
    ({}, {"table": "IRS-2012-combined"}, "no_improvement"),
    ({}, {"table": "GAM-1983"} | FOR_DISABLED, "no_improvement"),
    ({}, {"table": "IRS-2024-static"}, ""),
    ({}, {"table": "IRS-2024-417e"}, ""),
]


def codes(terms, keys):
    basis = {"table": "GAR-1994", "interest": 0.04, "inflation": 0.03} | keys
    try:
        seriatim.value(pl.DataFrame([MAN | terms]), basis, "2026-12-31", strict=True)
    except seriatim.StrictError as error:
        return error.codes
    return []


@pytest.mark.parametrize(("terms", "keys", "code"), CASES)
def test_a_record_earns_its_warning_and_no_other(terms, keys, code):
    assert codes(terms, keys) == code.split()


def test_a_table_of_employees_may_end_early_if_it_serves_only_until_the_start(tmp_path):
    path = tmp_path / "employees.csv"
    path.write_text(
        "age,q\n" + "".join(f"{age},{0.0002 * 1.08 ** (age - 20):.6f}\n" for age in range(20, 80)) + "80,1\n"
    )
    static = {"improvement": "none"}
    assert codes(DEFERRED, static | {"deferred_table": str(path)}) == []
    assert codes(DEFERRED, static | {"deferred_table": str(path), "joint_table": str(path)}) == ["table_ends_early"]


@pytest.mark.skipif(sources.soa_folder() is None, reason="needs the soa extra")
def test_the_irs_static_table_for_2012_is_not_taken_for_a_base_table():
    assert codes({}, {"table": "soa:3187"}) == []
