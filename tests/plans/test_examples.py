"""The example plans in jobs/."""

import polars as pl
import pytest

import seriatim
from helpers.desk import ROOT

CENSUS = ROOT / "records/members.csv"


def test_the_census_is_the_generators(tmp_path):
    seriatim.generate(500, mix="plan", contracts=3, out=tmp_path / "members.csv")
    assert pl.read_csv(tmp_path / "members.csv").equals(pl.read_csv(CENSUS))


@pytest.mark.parametrize(
    ("job", "status", "exits"),
    [
        ("final-pay", "active", {"retirement", "withdrawal", "disability", "death"}),
        ("cash-balance", "active", {"retirement", "withdrawal", "death"}),
        ("deferred-options", "deferred", {"retirement"}),
    ],
)
def test_an_example_values_its_members_with_no_reject_and_only_accepted_warnings(job, status, exits, tmp_path):
    results = seriatim.run(ROOT / f"jobs/{job}.toml", out=tmp_path / "out")
    assert results.rejects.is_empty()
    assert results.manifest["warning_codes"] == results.manifest["job"]["accept"]
    members = results.reserves.filter(pl.col("form") == "member").collect()
    assert members.height == (pl.read_csv(CENSUS)["status"] == status).sum()
    assert (members["present_value"] > 0).all()
    assert set(results.by_exit.filter(pl.col("present_value") > 0)["exit"]) == exits
