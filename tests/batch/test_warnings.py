"""A run warns as `check` does, and a strict job fails on any warning that it does not accept."""

import ast
import json
import re
from datetime import date

import polars as pl
import pytest

import naive
import seriatim
from helpers.desk import HEADER, ROOT, block
from seriatim.analysis.screening import screen
from seriatim.batch.job import load_job
from seriatim.batch.warnings import scrutiny
from seriatim.warning_codes import CODES

MAN = {"certificate": "A1", "sex": "M", "birth_date": "1950-03-14", "benefit": "1200", "start_date": "2015-04-01"}
WIFE = {"survivor_fraction": "0.5", "joint_sex": "F", "joint_birth_date": "1953-01-01"}
DISABLED = 'table = "Pri-2012-disabled"\nimprovement = "MP-2020"'
ASSUMING = 'table = "GAR-1994"\nassumed_spouse = { married = 0.8 }'


def one_record(terms):
    record = MAN | terms
    return f"{','.join(record)}\n{','.join(record.values())}\n"


def basis(keys):
    return f"[bases.main]\ninterest = 0.04\n{keys}\n"


@pytest.mark.parametrize(
    ("terms", "keys", "codes"),
    [
        ({"status": "beneficiary", "form": "10CL"}, 'table = "GAR-1994"', ["beneficiary_guarantee"]),
        ({"status": "beneficiary", "instalment_refund": "900"}, 'table = "GAR-1994"', ["beneficiary_guarantee"]),
        ({"status": "beneficiary", "form": "20CL", "certain_only": "yes"}, 'table = "GAR-1994"', []),
        (WIFE, DISABLED, ["disabled_spouse"]),
        ({"status": "beneficiary"}, DISABLED, ["disabled_spouse"]),
        ({}, DISABLED, []),
        (WIFE, DISABLED + '\njoint_table = "Pri-2012-survivor"', []),
        ({"survivor_fraction": "0.5"}, ASSUMING, ["assumed_spouse"]),
        ({"survivor_fraction": "0.5", "status": "beneficiary"}, ASSUMING, ["assumed_spouse", "beneficiary_share"]),
        ({"survivor_fraction": "0.5", "birth_date": "1970-01-01", "start_date": "2035-01-01"}, ASSUMING, []),
        (WIFE, ASSUMING, []),
        ({}, 'table = "Pri-2012-retiree"', ["no_improvement"]),
        ({}, 'table = "PubT-2010-retiree"', ["no_improvement"]),
        ({}, 'table = { male = "soa:3534", female = "soa:3533" }', ["no_improvement"]),
        ({}, 'table = "GAM-1983"\nbase_year = 1983', ["no_improvement"]),
        ({}, 'table = "Pri-2012-retiree"\nimprovement = "none"', []),
        ({}, 'table = "IAR-2012"', []),
        ({}, 'table = "Annuity-2000"', []),
    ],
)
def test_a_run_and_check_give_the_same_warnings(desk, terms, keys, codes):
    results = desk.run(one_record(terms), bases=basis(keys))
    checked = screen(load_job(desk.folder / "job.toml"))["warnings"]
    assert sorted(results.manifest["warning_codes"]) == sorted(warning["code"] for warning in checked) == codes
    assert all(f"[{code}]" in (desk.out / "report.html").read_text("utf-8") for code in codes)


def test_the_advice_on_a_beneficiarys_guarantee_values_only_the_certain_payments(desk):
    terms = {"birth_date": "1957-01-01", "benefit": "12000", "start_date": "2020-01-01", "form": "10CL"}
    results = desk.run(one_record(terms | {"status": "beneficiary", "certain_only": "yes"}), bases=basis(ASSUMING))
    assert results.totals["reserve"] == round(sum(1000 * 1.04 ** (-month / 12) for month in range(36)), 2) == 34_018.29


def test_warnings_do_not_depend_on_the_partitions(desk):
    records = block(1000)
    for row, benefit in (700, 1_234_567.0), (701, 9_999_999.0), (30, 12.0):
        records[row, "benefit"], records[row, "refund"] = benefit, None
    records[5, "cola"], records[900, "cola"] = 0.15, 0.12
    records = pl.concat([records, records[[8, 9]]])
    whole, cut = (desk.run(records, f"partition_size = {size}").manifest for size in (5000, 64))
    assert whole["warnings"] == cut["warnings"]
    counts = [int(text.split()[1]) for text in whole["warnings"]]
    assert sorted(zip(whole["warning_codes"], counts, strict=True)) == [
        ("cola", 2),
        ("outlier", 1),
        ("outlier", 2),
        ("repeat", 2),
    ]


def test_a_run_looks_for_repeats_only_among_its_first_records_and_check_among_all(desk):
    records = block(scrutiny.REPEATS_IN_A_RUN, mix="single")
    assert desk.run(pl.concat([records[:-1], records[:1]])).manifest["warning_codes"] == ["repeat"]
    assert desk.run(pl.concat([records, records[:1]])).manifest["warning_codes"] == []
    assert [warning["code"] for warning in screen(load_job(desk.folder / "job.toml"))["warnings"]] == ["repeat"]


def test_a_strict_job_fails_until_it_follows_the_advice(desk):
    text = one_record({"cola": "0.15", "Name": "Ann"})
    assert desk.command("run", desk.job(text)).returncode == 0
    job = desk.job(keys="strict = true")
    done = desk.command("run", job)
    assert (done.returncode, desk.command("check", job).returncode) == (3, 3)
    assert "[cola]" in done.stderr and "Warnings: 2 (unnamed_column, cola)" in done.stdout
    assert seriatim.Results(desk.out).totals["valued"] == 1
    ignore = re.search(r"ignore = \[.*?\]", done.stderr)[0]
    with pytest.raises(seriatim.StrictError) as raised:
        seriatim.run(desk.job(keys=f"strict = true\n[layout]\n{ignore}"))
    assert (raised.value.codes, raised.value.results.totals["valued"]) == (["cola"], 1)
    accept = re.search(r"accept = \[.*?\]", str(raised.value))[0]
    done = desk.command("run", desk.job(keys=f"strict = true\n{accept}\n[layout]\n{ignore}"), "--format", "json")
    assert (done.returncode, json.loads(done.stdout)["warning_codes"]) == (0, ["cola"])


def test_value_is_strict_too_and_an_unknown_code_is_refused():
    frame, keys = pl.DataFrame([MAN | {"cola": "0.15"}]), {"table": "GAR-1994", "interest": 0.04}
    with pytest.raises(seriatim.StrictError) as raised:
        seriatim.value(frame, keys, "2026-12-31", strict=True)
    assert raised.value.results.equals(seriatim.value(frame, keys, "2026-12-31", strict=True, accept=["cola"]))
    with pytest.raises(seriatim.InputError, match="Did you mean 'outlier'"):
        seriatim.value(frame, keys, "2026-12-31", accept=["outliers"])


def test_the_job_that_init_writes_is_strict_and_passes(desk):
    assert desk.command("init", "demo").returncode == 0
    manifest = seriatim.run(desk.folder / "demo/job.toml").manifest
    assert (manifest["job"]["strict"], manifest["warnings"]) == (True, [])


@pytest.mark.parametrize(
    "keys",
    [
        {"table": "GAM-1951"},
        {"table": "Pri-2012-retiree", "improvement": "MP-2020", "multiplier": 1.2},
        {"table": "GAR-1994", "setback": 2.5},
    ],
)
def test_the_expectation_of_life_is_the_references_annuity_at_no_interest(desk, keys):
    stated = "\n".join(f"{key} = {value!r}" for key, value in keys.items())
    shown = desk.run(f"{HEADER}\n1,M,1950-01-01,1\n", bases=basis(stated)).manifest["life_expectancy"]["main"]
    for sex, name in ("M", "male"), ("F", "female"):
        record = {"sex": sex, "birth_date": date(1962, 1, 1), "benefit": 1, "status": "in_pay"}
        monthly = naive.value(record, naive.Basis(keys | {"interest": 0.0}), date(2026, 12, 31)).factor
        assert shown[name] == pytest.approx(monthly - 1 / 24, rel=1e-10)  # exact where deaths are uniform


def test_every_code_is_raised_somewhere_and_documented():
    raised = {
        call.args[0].value
        for path in (ROOT / "engine").rglob("*.py")
        for call in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") in ("RunWarning", "Doubt")
        if isinstance(call.args[0], ast.Constant)
    }
    documented = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/reference/warnings.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(raised) == sorted(CODES) == sorted(documented)
