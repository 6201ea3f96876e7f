"""Each scenario equals a separate run."""

import json
from datetime import date

import pytest

import seriatim
from helpers import blocks
from helpers.desk import BASIS, HEADER, block

SEGMENTS = "interest = { segments = [0.04, 0.05, 0.06] }"
BASES = (
    f'[bases.a]\ntable = "GAR-1994"\ninterest = 0.045\nmultiplier = 0.5\n[bases.b]\ntable = "IAR-2012"\n{SEGMENTS}\n'
)
TAX = 'table = "GAM-1983"\ninterest = 0.06\nage_rule = "last"\n'
SAME_AS = {
    "interest_shift = 0.01": BASES.replace("0.045", "0.055").replace("0.04, 0.05, 0.06", "0.05, 0.06, 0.07"),
    "mortality_multiplier = 0.9": BASES.replace("0.5\n", "0.45\n") + "multiplier = 0.9",
    "improvement_multiplier = 0": BASES.replace("interest", 'improvement = "none"\ninterest'),
    f"[scenarios.s3.bases.b]\n{TAX}": BASES.partition("[bases.b]")[0] + f"[bases.b]\n{TAX}",
    f'interest_shift = "-1%"\n[scenarios.s4.basis]\n{TAX}': f"[bases.a]\n{TAX}[bases.b]\n{TAX}".replace("0.06", "0.05"),
}


def test_each_scenario_equals_a_separate_run(desk):
    scenarios = "".join(f"[scenarios.s{number}]\n{keys}\n" for number, keys in enumerate(SAME_AS))
    together = desk.run(block(1500, bases=["a", "b"]), "partition_size = 400", BASES + scenarios)
    found, plain = together.scenarios, together.totals["reserve"]
    for number, bases in enumerate(SAME_AS.values()):
        alone = desk.run(bases=bases, name="records.parquet")
        assert found.filter(scenario=f"s{number}").drop("scenario").rows() == alone.by("basis").drop("benefit").rows()
        assert alone.totals["reserve"] != plain


def test_a_scenario_that_cannot_value_every_record_says_so(desk):
    scenario = '[scenarios.old.basis]\ntable = { male = "soa:3534", female = "soa:3533" }\ninterest = 0.04'
    results = desk.run(f"{HEADER}\n1,M,1950-01-01,100\n2,M,1990-01-01,100\n", bases=BASIS + scenario)
    assert "Scenario old values 1 records and the job 2" in results.manifest["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [("interest_shft = 0.01", "interest_shift"), ("interest_shift = 1", "4.5%"), ("bases.mian = {}", "main")],
)
def test_a_bad_scenario_is_refused(desk, keys, message):
    with pytest.raises(seriatim.InputError, match=message):
        desk.run(block(1), bases=f"{BASIS}[scenarios.s]\n{keys}")


def test_a_quiet_run_prints_only_its_json(desk):
    job = desk.job(block(50), "cashflows = true", f"{BASIS}[scenarios.same]\n", out="out/{date}")
    done = desk.command("run", job, "--quiet", "--format", "json", "--date", "2026-12-30", "--no-report")
    summary, results = json.loads(done.stdout), seriatim.Results(desk.out / "2026-12-30")
    assert (done.stderr, summary["totals"]) == ("", results.totals)
    assert summary["scenarios"] == {"same": results.totals["reserve"]}
    assert not (results.folder / "report.html").exists()


def test_a_scenario_scales_the_tables_for_survivors_and_the_disabled(desk):
    tables = 'survivor_table = "Pri-2012-survivor"\ndisabled_table = "Pri-2012-disabled"\ninflation = 0.03\n'
    bases = f"{BASIS}{tables}assumed_spouse = {{}}\njoint_survives_deferral = true\n"
    records = blocks.contracts(60, 1, date(2026, 12, 31))
    scenario = "[scenarios.s]\nmortality_multiplier = 0.8\nimprovement_multiplier = 0.5"
    together = desk.run(records, bases=bases + scenario)
    found, plain = together.scenarios.select("records", "reserve").row(0), together.totals["reserve"]
    alone = desk.run(records, bases=f"{bases}multiplier = 0.8\nimprovement_multiplier = 0.5").totals["reserve"]
    assert found == (60, alone) != (60, plain)


def test_a_replaced_basis_must_state_inflation_and_is_warned_of_a_lost_disabled_table(desk):
    bases = f'{BASIS}inflation = 0.03\ndisabled_table = "GAM-1951"\n[scenarios.tax.basis]\n{TAX}'
    records = f"{HEADER},status,inflation_share\n1,M,1950-01-01,100,disabled,1\n"
    with pytest.raises(seriatim.InputError, match=r"scenarios.tax.basis.inflation is missing.*inflation = 0.03"):
        desk.run(records, bases=bases)
    (warning,) = desk.run(records, bases=f"{bases}inflation = 0.02").manifest["warnings"]
    assert "scenario tax has no disabled_table" in warning
