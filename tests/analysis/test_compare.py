"""`seriatim compare`, and the terms and bases that results keep for it."""

import json
import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import naive
from helpers import blocks
from helpers.desk import BASIS, block, snapshot
from helpers.movements import (
    CONTRACTS,
    EVERY_KIND,
    KINDS,
    OWN_TABLE,
    START,
    TABLE,
    YEAR_ON,
    compare,
    every_form,
    life,
    reserve,
    run,
)
from naive.terms import rolled
from seriatim.analysis.movement import comparison
from seriatim.analysis.movement.comparison import compare_results
from seriatim.batch.job import load_job
from seriatim.batch.setup import set_up_job
from seriatim.batch.valuation import Stopwatch, value_partition
from seriatim.errors import InputError
from seriatim.inforce.columns import EVERY_COLUMN
from seriatim.kernel.calendar import tick
from seriatim.kernel.operations.build_through import build_through
from seriatim.results import terms
from seriatim.results.bases import BASES, stored_bases
from seriatim.results.encoding import write_whole


def test_terms_and_bases_come_back_as_they_were_valued(desk):
    records = every_form(desk, 1500).with_columns(
        benefit=pl.when(pl.row_index() % 7 == 0).then(pl.col("benefit") / 3).otherwise("benefit"),
        birth_date=pl.when(pl.row_index() % 400 != 9).then("birth_date"),
        death_benefit_end=pl.when(pl.row_index() == 3).then(date(2290, 1, 1)).otherwise("death_benefit_end"),
    )
    results = run(desk, "old", records, keys="partition_size = 300", bases=EVERY_KIND)
    job = load_job(desk.folder / "job.toml")
    setup = set_up_job(job)
    assert results.totals["rejected"] and len(terms.part_numbers(results)) > 1
    for partition in setup.partitions():
        valuation = value_partition(setup, partition, Stopwatch())
        stored, _ = terms.read_terms(results, partition.number)
        for name, array in valuation.checked.records._asdict().items():
            valued, kept = array[valuation.values.fault == 0] if array.size else array, getattr(stored, name)
            assert kept.dtype == array.dtype
            assert np.array_equal(kept, valued) if kept.size else (valued == EVERY_COLUMN[name].empty).all(), name
    bases = stored_bases(results)
    assert [basis.described() for basis in bases] == [basis.described() for basis in job.bases]
    assert [r.digest for b in bases for r in b.sources()] == [r.digest for b in job.bases for r in b.sources()]
    assert bases[0].table[0].projections[0].table is bases[1].table[0].projections[0].table


def test_a_name_that_is_absent_takes_its_default_and_an_unknown_one_is_refused(desk):
    results = run(desk, "old", [life("1")])
    stored = json.loads((results.folder / BASES).read_text())
    (results.folder / "scratch").mkdir()

    def read():
        results.manifest["files"] |= write_whole(results.folder, BASES, [json.dumps(stored).encode()])
        return stored_bases(results)[0]

    del stored["bases"][0]["setback"]
    assert read().setback == (0, 0)
    stored["bases"][0]["lapses"] = 0.1
    with pytest.raises(InputError, match="'lapses', from a later Seriatim"):
        read()


@pytest.mark.parametrize("day", [START, "2027-01-01", "2027-03-14", YEAR_ON])
def test_an_unchanged_block_is_wholly_foreseen(desk, day):
    then = date.fromisoformat(START)
    awkward = pl.concat([blocks.awkward(300, 1, then, oldest=110), blocks.featured(500, 2, then)], how="diagonal")
    awkward = awkward.with_columns(basis=pl.Series(list(KINDS) * 160))
    # Without the two known sources of a residual: a rating that makes death certain, and widows off flat interest.
    records = pl.concat([every_form(desk, 3000), awkward], how="diagonal_relaxed").with_columns(
        pl.col("mortality_multiplier").clip(upper_bound=1.5),
        basis=pl.when(pl.col("widow_fraction") > 0).then(pl.lit("flat")).otherwise("basis"),
        certificate=pl.row_index() // 2,
    )
    old = run(desk, "old", records, keys=CONTRACTS, bases=EVERY_KIND)
    # The reference brings the records up to date, so the engine's own rolling is on one side only.
    later = [rolled(record, then, date.fromisoformat(day)) for record in records.reverse().to_dicts()]
    run(desk, "new", pl.DataFrame(later, records.schema), day, CONTRACTS, EVERY_KIND)
    lines, movement = compare(desk)
    assert old.totals["rejected"] == 0 and old.by("form").height >= 8 and not movement.manifest["warnings"]
    assert abs(lines.pop("residual")) < 1 < reserve(old) / 1e8
    assert movement.by_contract["residual"].abs().max() < 0.25
    foreseen = [lines.pop(line) for line in ("interest", "expected payments", "survivorship", "age rounding")]
    assert np.sign(foreseen[:3]).tolist() == ([0, 0, 0] if day == START else [1, -1, 1])
    assert set(lines.values()) == {0}


@pytest.mark.parametrize("day", ["2027-01-20", YEAR_ON, "2041-08-15"])
def test_the_fast_path_foresees_what_the_general_walk_does(desk, day):
    """A step to the same benefit changes no payment, but rules out every fast path."""
    then = date.fromisoformat(START)
    desk.write("spots.csv", "term,rate\n1,0.02\n10,0.045\n30,0.05\n")
    records = blocks.awkward(900, 3, then).with_columns(basis=pl.Series(["flat", "curve", "steps"] * 300))
    records = records.filter(pl.col("benefit") > 0)
    built = []
    for these in records, records.with_columns(step_date=date(2060, 1, 1), step_benefit="benefit"):
        old = run(desk, "old", these, bases=EVERY_KIND)
        book, valued = load_job(desk.folder / "job.toml").book, terms.read_terms(old, 0)[0]
        built.append(build_through(valued, book, np.zeros(len(valued.sex), np.int16), tick(date.fromisoformat(day))))
    assert np.count_nonzero(built[0].survivorship) > 700
    for quick, walked in zip(*built, strict=True):
        assert quick == pytest.approx(walked, rel=1e-10, abs=1e-5)


def test_certificates_that_share_a_hash_are_kept_apart(desk, monkeypatch):
    run(desk, "old", [life("1"), life("2", 2000.0), life("3", 3000.0)])
    run(desk, "new", [life("4", 2000.0), life("3", 3500.0), life("1")], YEAR_ON)
    lines, movement = compare(desk)
    monkeypatch.setattr(pl.Series, "hash", lambda keys: pl.zeros(len(keys), pl.UInt64, eager=True))
    again = compare(desk)
    assert again[0] == lines and again[1].by_certificate.equals(movement.by_certificate)
    assert lines["new records"] == -lines["records that left"] > 0


def test_a_column_that_only_one_result_has_is_changed_data(desk):
    plain, rising = run(desk, "plain", [life("1")]), run(desk, "rising", [life("1", cola=0.02)])
    change = pytest.approx(reserve(rising) - reserve(plain))
    assert compare(desk, old="plain", new="rising")[0]["changed data"] == change
    assert -compare(desk, old="rising", new="plain")[0]["changed data"] == change


def test_a_year_by_hand_after_the_inputs_are_gone(desk):
    """A yearly annuity-due at 70, with q = 0.1 up to 102 and 5% interest."""
    desk.write("table.csv", TABLE)
    run(desk, "old", [life("1"), life("2", 3000.0), life("3", 500.0)], bases=OWN_TABLE)
    run(desk, "new", [life("1", 1200.0), life("4", 700.0)], YEAR_ON, bases=OWN_TABLE.replace("0.05", "0.04"))
    for name in "table.csv", "records.parquet", "job.toml":
        (desk.folder / name).unlink()
    lines, movement = compare(desk, "Cert No,Cause\n2,Death\n3,total commutation\n")

    def annuity(age, rate):
        return sum((0.9 / (1 + rate)) ** year for year in range(103 - age))

    then = annuity(71, 0.05)
    expected = {
        "interest": 4500 * (annuity(70, 0.05) - 1) * 0.05,
        "expected payments": -4500,
        "survivorship": 4500 * 0.1 * then,
        "records that left": -3500 * then,
        "new records": 700 * annuity(71, 0.04),
        "changed data": 200 * then,
        "changed basis": 1200 * (annuity(71, 0.04) - then),
    }
    assert lines == pytest.approx(dict.fromkeys(lines, 0) | expected, abs=0.025)
    assert movement.manifest["release_on_death"] == pytest.approx({"actual": 3000 * then, "expected": 450 * then}, 1e-5)
    assert movement.exits["cause", "certificates"].rows() == [("death", 1), ("total commutation", 1)]
    assert list(movement.by_certificate["certificate"]) == ["2", "4", "3", "1"]


def test_age_rounding_is_the_change_in_what_whole_ages_add(desk):
    records, added = block(60, seed=2, mix="single"), []
    reference = naive.Basis({"table": "GAR-1994", "interest": 0.045})

    def worth(day, **rules):
        values = (naive.value(record, reference, date.fromisoformat(day), **rules) for record in records.to_dicts())
        return sum(round(value.reserve, 2) for value in values)

    for out, day in ("old", START), ("new", "2027-04-30"):
        run(desk, out, records, day, 'age_rule = "nearest"\nfractional = "woolhouse"')
        added.append(worth(day, age_rule="nearest", fractional="woolhouse") - worth(day))
    assert compare(desk)[0]["age rounding"] == pytest.approx(added[1] - added[0], abs=0.005)


def test_data_and_basis_against_separate_runs_whatever_the_order_and_piles(desk, monkeypatch):
    bases = BASIS + '[bases.other]\ntable = "GAM-1983"\ninterest = 0.06\n'
    renamed = bases.replace("other", "renamed").replace("0.045", "0.04")
    records = block(900, seed=3, bases=["main", "other"]).with_columns(certificate=pl.row_index() // 3)
    changed = records.with_columns(benefit=pl.col("benefit") + 40 * (pl.row_index() % 5 == 0))
    moved = changed.with_columns(
        basis=pl.when(pl.row_index() % 10 == 1)
        .then(pl.lit("main"))
        .otherwise(pl.col("basis").replace("other", "renamed"))
    )
    old, between = run(desk, "old", records, keys=CONTRACTS, bases=bases), run(desk, "between", changed, bases=bases)
    new = run(desk, "new", moved, keys=CONTRACTS, bases=renamed)
    lines, movement = compare(desk)
    assert lines["changed data"] == pytest.approx(reserve(between) - reserve(old), abs=0.005)
    assert lines["changed basis"] == pytest.approx(reserve(new) - reserve(between), abs=0.005)
    for results, end in (old, "opening"), (new, "closing"):
        assert movement.by_basis.filter(pl.col(end) > 0)["basis", end].rows() == results.by("basis")[:, [0, 3]].rows()

    shuffled = moved.sample(fraction=1.0, shuffle=True, seed=1)
    as_text = shuffled.with_columns(pl.col("certificate").cast(pl.String).str.zfill(6))
    run(desk, "new", as_text, keys=f"{CONTRACTS}partition_size = 250", bases=renamed)
    monkeypatch.setattr(comparison, "PILE_ROWS", 200)
    again = compare(desk)[1]
    assert_frame_equal(again.by_contract, movement.by_contract, check_exact=True)
    assert again.by_certificate["closing"].equals(movement.by_certificate["closing"])


def test_the_slice_that_left_is_the_one_that_is_missing(desk):
    slices = [life("1", benefit, cola=0.03) for benefit in (100.0, 200.0, 300.0)]
    run(desk, "old", slices)
    run(desk, "new", [life("1", 309.0, cola=0.03), life("1", 206.0, cola=0.03)], YEAR_ON)
    lines, _ = compare(desk)
    gone = run(desk, "gone", [life("1", 103.0, cola=0.03)], YEAR_ON)
    assert (lines["records that left"], lines["changed data"]) == (-reserve(gone), 0)


def test_rejects_are_not_taken_for_exits_or_entrants(desk):
    old = run(desk, "old", [life("1"), life("=2", 2000.0), life("3", sex=None)])
    new = run(desk, "new", [life("1"), life("=2", sex=None), life("3", 3000.0)])
    lines, _ = compare(desk)
    assert {line: amount for line, amount in lines.items() if amount} == {
        "records now rejected": -old.reserves.collect()["reserve"][1],
        "records no longer rejected": new.reserves.collect()["reserve"][1],
    }


def test_what_the_old_basis_cannot_value_has_its_own_line(desk):
    desk.write("table.csv", TABLE)
    old = run(desk, "old", [life("1", birth_date=date(1924, 6, 1), frequency=12)], bases=OWN_TABLE)
    new = run(desk, "new", [life("1", birth_date=date(1924, 6, 1), frequency=12)], YEAR_ON)
    lines, movement = compare(desk)
    assert {line for line in lines if lines[line]} == {"not analysed"}
    assert lines["not analysed"] == pytest.approx(reserve(new) - reserve(old))
    assert "not analysed" in movement.manifest["warnings"][0]


def test_a_residual_is_shown_and_its_record_named(desk):
    """The rating makes death within the year certain, so no survivorship can explain the life's being there."""
    desk.write("table.csv", TABLE)
    records = [life("1"), life("2", mortality_multiplier=10.0, frequency=12)]
    run(desk, "old", records, bases=OWN_TABLE)
    new = run(desk, "new", records, YEAR_ON, bases=OWN_TABLE)
    lines, movement = compare(desk)
    assert lines["residual"] == pytest.approx(new.reserves.collect()["reserve"][1], abs=0.03)
    assert "certificate '2'" in movement.manifest["warnings"][0]


def test_a_death_releases_only_what_does_not_pass_to_the_survivor(desk):
    joint = life("07", survivor_fraction=0.5, joint_sex="F", joint_birth_date=date(1960, 5, 5))
    run(desk, "old", [joint, life("08"), life("09")])
    survivor = life("07", 500.0, sex="F", birth_date=date(1960, 5, 5), status="beneficiary")
    run(desk, "new", [survivor, life("08")], YEAR_ON)
    _, movement = compare(desk, "certificate,cause\n07,died\n08,death\n77,death\n")
    both, alone = (reserve(run(desk, "one", [record], YEAR_ON)) for record in (joint, survivor))
    assert movement.manifest["release_on_death"]["actual"] == pytest.approx(both - alone, abs=0.005)
    assert "(not in the exits file)" in movement.exits["cause"]
    assert ["'77'" in text or "'08'" in text for text in movement.manifest["warnings"]] == [True, True]


def test_results_with_no_records(desk):
    full = run(desk, "full", [life("1")])
    run(desk, "empty", blocks.frame([life("1")]).clear())
    assert compare(desk, old="empty", new="full")[0]["new records"] == reserve(full)
    assert compare(desk, old="full", new="empty")[0]["records that left"] == -reserve(full)
    assert set(compare(desk, "certificate,cause\n", old="empty", new="empty")[0].values()) == {0}


def test_what_cannot_be_compared_is_refused_and_nothing_is_written(desk):
    old, new = run(desk, "old", [life("1")]), run(desk, "new", [life("1")], YEAR_ON)
    with pytest.raises(InputError, match="Give the earlier one first"):
        compare(desk, old="new", new="old")
    for exits, message in (
        ("certificate,why\n1,death\n", "needs one cause column"),
        ("certificate,cause\n1,death\n2,\n3,death\n", "line 3: the row has no certificate, or no cause"),
        ("certificate,cause\n1,death\n1,lapse\n", "two causes"),
    ):
        with pytest.raises(InputError, match=message):
            compare(desk, exits)
    before = snapshot(new.folder)
    with pytest.raises(InputError, match="holds a run's results"):
        compare_results(old.folder, new.folder, new.folder)
    assert snapshot(new.folder) == before
    run(desk, "other", [life("1", birth_date=date(1950, 1, 1))])
    shutil.copy(desk.folder / "other/terms/part-00000000.arrow", old.folder / "terms")
    with pytest.raises(InputError, match="has changed since it was written"):
        compare(desk)
    assert not desk.out.exists()


def test_the_command(desk):
    old = run(desk, "old", [life("1"), life("2")])
    run(desk, "new", [life("1")], YEAR_ON)
    desk.write("exits.csv", "certificate,cause\n2,death\n")
    done = desk.command("compare", "old", "new", "--out", "out", "--exits", "exits.csv")
    assert done.returncode == 0, done.stderr
    for text in f"{reserve(old):,.2f}", "residual", "Released on death", "no movement by contract":
        assert text in done.stdout
