"""`seriatim compare FOLDER`: each night against the one before."""

import json
import shutil
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

import seriatim
from helpers.desk import HEADER, Desk, block, snapshot
from seriatim.analysis.movement.flags import flag
from seriatim.errors import InputError

FIRST = date(2027, 1, 4)
LIVES = f"{HEADER},start_date\n1,M,1950-01-01,1000,2015-01-01\n2,F,1955-01-01,2000,2020-01-01\n"


def run(desk, night, records=LIVES, name=None, finished=None):
    day = FIRST + timedelta(night)
    results = desk.run(records, "report = false", date=day, out=f"nights/{name or day}")
    if finished:
        (results.folder / "manifest.json").write_text(json.dumps(results.manifest | {"finished": finished}))
    return results


def compare(desk):
    return seriatim.compare(desk.folder / "nights", out=desk.out)


def unused(nights):
    return {name: each["reason"] for each in nights.manifest["passed_over"] for name in each["parts"]}


@pytest.fixture(scope="module")
def fortnight(tmp_path_factory):
    """Two deaths a night. Night 5's extract is 3% short, 7 and 8 are missing, and 11 has some renumbered."""
    desk = Desk(tmp_path_factory.mktemp("fortnight"))
    records = block(4000, seed=4, mix="single").filter(pl.col("start_date").is_not_null())
    renumbered = pl.when(pl.row_index() < 60).then(pl.col("certificate") + "x").otherwise("certificate")
    for night in (*range(7), *range(9, 14)):
        alive = records.head(len(records) - 2 * night)
        extract = {5: alive[100:], 11: alive.with_columns(certificate=renumbered)}.get(night, alive)
        run(desk, night, extract)
    return desk, compare(desk)


def test_each_row_is_that_pairs_own_comparison(fortnight):
    desk, nights = fortnight
    rows = nights.by_night.to_dicts()
    assert [row["days"] for row in rows] == [None, *[1] * 6, 3, *[1] * 4]
    assert pl.read_parquet(desk.out / "nights.parquet").equals(nights.by_night)
    for before, row in pairwise(rows):
        assert row["closing"] == seriatim.Results(desk.folder / "nights" / row["folder"]).totals["reserve"]
        assert row["opening"] == before["closing"]
        assert round(100 * (row["opening"] + row["foreseen"] + row["unforeseen"])) == round(100 * row["closing"])
    alone = seriatim.compare(*(desk.folder / "nights" / row["folder"] for row in rows[6:8]))
    assert {line: rows[7][line.replace(" ", "_")] for line in alone.lines["line"]} == dict(alone.lines.rows())


def test_bad_extracts_are_flagged_even_if_their_errors_offset(fortnight):
    desk, nights = fortnight
    flagged = nights.by_night.filter("flagged")
    assert [(day - FIRST).days for day in flagged["date"]] == [5, 6, 11, 12]
    assert flagged["largest_line", "reverses"][:2].rows() == [("records that left", False), ("new records", True)]
    assert abs(flagged["unforeseen"][2]) < flagged["limit"][2] < flagged["size"][2]
    for shown in str(nights), (desk.out / "report.html").read_text("utf-8"):
        assert "after 3 days" in shown and "median absolute deviations" in shown
        assert all(f"{size:,.2f}" in shown for size in flagged["size"])


def sizes(shares, days=None, records=100_000):
    rows = {"opening": 1e9, "closing": 1e9, "records": records, "days": [None, *(days or [1] * len(shares))]}
    frame = pl.DataFrame(rows | {"line": [None, *(-1e9 * share for share in shares)]})
    frame, rule = flag(frame.with_columns(unforeseen="line"), ["line"])
    return (frame["flagged"].arg_true() - 1).to_list(), rule.limit


def test_the_rule_by_hand():
    usual = [1e-4, 2e-4, 3e-4, 4e-4, 5e-4]
    assert sizes(usual) == ([], pytest.approx(3e-4 + 9 * 1e-4))
    assert sizes([*usual[:3], 0.5, 0.9]) == ([3, 4], pytest.approx(3e-4 + 9 * 2e-4))
    assert sizes([0] * 5 + [0.004, 0.006], records=2000) == ([6], 10 / 2000)
    assert sizes([0.02] * 6) == ([*range(6)], 0.01)
    assert sizes([0, 0.009, 0.011]) == ([2], 0.01)
    assert sizes([1e-4] * 5 + [5e-4, 5e-4], days=[1] * 6 + [3])[0] == [5]
    assert sizes([3e-3] * 5 + [4e-3], days=[30] * 6)[0] == [5]


@pytest.mark.parametrize("records", [2000, 50_000, 1_000_000])
def test_ordinary_deaths_are_seldom_flagged(records):
    """Three synthetic years, at 3.65% a year, with reserves that are lognormal."""
    random = np.random.default_rng(records)
    shares = [random.lognormal(-0.32, 0.8, random.poisson(records / 1e4)).sum() / records for _ in range(1095)]
    assert len(sizes(shares, records=records)[0]) <= 3


def test_only_what_has_changed_is_compared_again(desk):
    def counts():
        nights = compare(desk)
        assert nights.by_night.equals(seriatim.compare(desk.folder / "nights").by_night)
        return nights.manifest["compared"], nights.manifest["reused"]

    for night in 0, 1, 3:
        run(desk, night)
    assert [counts(), counts()] == [(2, 0), (0, 2)]
    run(desk, 4)
    assert counts() == (1, 2)
    run(desk, 2)
    assert counts() == (2, 2)
    run(desk, 3, LIVES.replace("1000", "1001"))
    assert counts() == (2, 2)
    (desk.out / "2027-01-05/movement.parquet").write_bytes(b"")
    assert counts() == (1, 3)


def test_whatever_is_not_used_is_named(desk):
    first = run(desk, 0)
    run(desk, 1, LIVES.replace("1000", "5"), name="z-mistake", finished="2020-01-01T00:00:00+00:00")
    good, damaged, last = run(desk, 1), run(desk, 2), run(desk, 3)
    (damaged.folder / "terms/part-00000000.arrow").unlink()
    shutil.copytree(first.folder, desk.folder / "nights/copy")
    shutil.copytree(first.folder, desk.folder / "nights/archive/deeper")
    seriatim.compare(first, good, out=desk.folder / "nights/movement")
    desk.write("nights/notes.txt", "")
    desk.write("nights/later/manifest.json", json.dumps(first.manifest | {"format": 99}))
    desk.write("nights/edited/manifest.json", json.dumps(first.manifest | {"job": {}}))
    nights = compare(desk)
    assert nights.by_night["closing"].to_list() == [each.totals["reserve"] for each in (first, good, last)]
    assert nights.by_night["same_extract"].to_list() == [False, True, True]
    assert unused(nights) == {
        "archive": "no readable manifest.json",
        "copy": "the same as another result",
        "edited": "its manifest.json has been edited",
        "later": "from a later Seriatim",
        "movement": "a comparison of two results",
        "notes.txt": "not a folder",
        "z-mistake": "its date was run again later",
        "2027-01-06": "damaged",
    }
    assert ["z-mistake" in text or "part-00000000" in text for text in nights.manifest["warnings"]] == [True, True]
    for shown in str(nights), (desk.out / "report.html").read_text("utf-8"):
        assert all(f"{name} ({reason})" in shown for name, reason in unused(nights).items())


def test_an_empty_extract_is_flagged_and_so_is_the_night_after(desk):
    for night, records in enumerate([LIVES, f"{HEADER}\n", LIVES]):
        run(desk, night, records)
    assert compare(desk).by_night["flagged"].to_list() == [False, True, True]


def test_what_cannot_be_done_is_refused_and_nothing_is_written(desk):
    only = run(desk, 0, finished="2027-01-05T00:00:00+00:00")
    nights = only.folder.parent
    desk.write("mine/report.html", "mine")
    before = snapshot(desk.folder)
    for folder, keywords, message in (
        (only.folder, {}, "Give two results"),
        (desk.folder / "absent", {}, "can't be listed"),
        (desk.folder / "mine", {}, r"no results directly inside it.*report.html \(not a folder\)"),
        (nights, {"out": nights}, "holds the nights themselves"),
        (nights, {"out": only.folder}, "holds a run's results"),
        (nights, {"out": desk.folder / "mine"}, "would be replaced"),
        (nights, {"exits": "exits.csv"}, "between two results"),
    ):
        with pytest.raises(InputError, match=message):
            seriatim.compare(folder, **keywords)
    assert snapshot(desk.folder) == before
    run(desk, 0, LIVES.replace("1000", "5"), name="rival", finished="2027-01-05T00:00:00+00:00")
    with pytest.raises(InputError, match="finished in the same second"):
        compare(desk)


def test_the_command_from_its_first_night(desk):
    run(desk, 0)
    assert "only one night" in desk.command("compare", "nights").stdout
    assert "only one night" in (desk.folder / "nights-movement/report.html").read_text("utf-8")
    run(desk, 1, LIVES.replace("1000", "100000"))
    done = desk.command("compare", "nights", "--quiet")
    assert (done.returncode, done.stdout) == (0, "")
    assert done.stderr.startswith("Warning: 2027-01-05 is flagged.") and '"changed data"' in done.stderr
    run(desk, 2, LIVES.replace("1000", "100000"))
    assert desk.command("compare", "nights", "--quiet").stderr == ""
    refused = desk.command("compare", "nights/2027-01-04", "nights/2027-01-05")
    assert refused.returncode == 2 and "--out" in refused.stderr
