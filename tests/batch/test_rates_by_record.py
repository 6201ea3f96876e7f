"""Columns that a job names, and rates by record through a whole run."""

import pickle

import polars as pl
import pytest

import seriatim
from helpers.desk import BASIS, HEADER, ROOT, block
from seriatim.batch.job import load_job
from seriatim.batch.journal import _key
from seriatim.batch.setup import set_up_job
from seriatim.batch.valuation import Stopwatch, value_partition

BY_COLUMN = BASIS.replace("0.045", '{ column = "val rate" }')
BY_LOOKUP = BASIS.replace("0.045", '{ lookup = "rates.csv" }')
BY_SEX = "sex,rate\nM,3%\nF,5%\n"


def lives(header, *cells):
    return f"{HEADER},{header}\n" + "".join(f"{at},M,1950-01-01,1000,{cell}\n" for at, cell in enumerate(cells))


def read(job, key):
    """Each record's value, or the reason that it is rejected. The plan is as a cluster's worker would get it."""
    setup = pickle.loads(pickle.dumps(set_up_job(load_job(job))))
    valuation = value_partition(setup, next(setup.partitions()), Stopwatch())
    values = getattr(valuation.checked.records, key).tolist()
    for row, reason in valuation.rejects["row", "reason"].rows():
        values[row - 1] = reason.split(" (")[0]
    return values


def flat_by_sex(desk, records, male, female):
    """Reserves from one flat basis for each rate."""
    bases = BASIS.replace("main", "M").replace("0.045", male) + BASIS.replace("main", "F").replace("0.045", female)
    return desk.run(records.with_columns(basis="sex"), bases=bases).reserves.collect()["reserve"]


def test_rates_in_a_column_are_read_as_a_flat_rate_is(desk):
    records = lives("Val_Rate", "0.047", "4.7%", '"0,047"', "-0.01", "30%", "0.3", "4.7", "", "high", "101%")
    outside, empty = "is outside the range -0.25 to 0.25", "is empty, and it gives the record's interest"
    expected = [0.047, 0.047, 0.047, -0.01, 0.3, outside, outside, empty, "is not a number", outside]
    assert read(desk.job(records, bases=BY_COLUMN), "interest") == expected
    job = desk.job(lives("val rate", "4.5", "0.045"), 'layout.units.interest = "percent"', BY_COLUMN)
    assert read(job, "interest") == [0.045, "looks like a fraction already, but the layout's units say percent"]


def test_weights_and_ceded_shares(desk):
    job = desk.job(lives("Lives", "2.5", '"1,200"', "0", "", "-1", "2e9", "NaN"), 'weight = "lives"')
    outside = "is outside the range 0 to 1,000,000,000"
    assert read(job, "weight") == [2.5, 1200, 0, "is empty, and it gives the record's weight", *[outside] * 3]
    job = desk.job(lives("QS", "0.25", "40%", "", "40"), 'ceded = "QS"')
    assert read(job, "ceded") == [0.25, 0.4, 0, "is outside the range 0 to 1"]


def test_a_formula_gives_a_column_only_if_the_job_names_it(desk):
    formula = "layout.formulas.ceded = \"CASE WHEN treaty = 'A' THEN 0.5 END\"\n"
    assert read(desk.job(lives("treaty", "A", "B"), formula + 'ceded = "ceded"'), "ceded") == [0.5, 0]
    with pytest.raises(seriatim.InputError, match='Add ceded = "ceded"'):
        read(desk.job(None, formula), "ceded")


def test_a_named_column_is_used_even_if_it_looks_like_one_of_ours(desk):
    job = desk.job(lives("Guaranteed Rate", "0.04"), "strict = true", BY_COLUMN.replace("val", "guaranteed"))
    assert seriatim.run(job).manifest["ignored_columns"] == []
    with pytest.raises(seriatim.InputError, match="no column 'guaranted rate', which the job gives for weight"):
        desk.run(None, 'weight = "guaranted rate"')


def test_headers_that_the_job_does_not_name_change_nothing(desk):
    plain = desk.run(lives("other", "x")).totals["reserve"]
    results = desk.run(lives("weight,ceded,interest", "heavy,0.5,0.01"), 'cells = ["weight"]')
    assert results.totals["reserve"] == plain
    assert results.manifest["ignored_columns"] == ["ceded", "interest"]
    assert results.reserves.collect()["weight"].to_list() == ["heavy"]


def test_a_lookup_equals_one_flat_basis_for_each_rate(desk):
    records = block(600)
    lookup = BASIS.replace("0.045", f'{{ lookup = "{(ROOT / "records/rates-by-year.csv").as_posix()}" }}')
    found = desk.run(records, bases=lookup).reserves.collect()
    rates = found["interest"].unique().to_list()
    bases = "".join(BASIS.replace("main", f'"{rate}"').replace("0.045", str(rate)) for rate in rates)
    flat = desk.run(records.with_columns(basis=found["interest"].cast(str)), bases=bases).reserves.collect()
    assert len(rates) > 10
    assert found["reserve"].to_list() == flat["reserve"].to_list()


def test_bases_mix_across_files_and_in_a_frame(desk):
    names = pl.Series(["main", "own", "flat"] * 100)
    records = block(300).with_columns(basis=names, val_rate=pl.when(names == "own").then(0.06))
    lookup = desk.write("rates.csv", BY_SEX)
    by_sex, own, flat = (flat_by_sex(desk, records, *pair) for pair in (("0.03", "0.05"), ["0.06"] * 2, ["0.045"] * 2))
    expected = by_sex.zip_with(names == "main", own.zip_with(names == "own", flat)).to_list()
    desk.write("files/a.csv", records[:100])
    desk.write("files/b.csv", records[100:].select(reversed(records.columns)))
    bases = BY_LOOKUP + BY_COLUMN.replace("main", "own") + BASIS.replace("main", "flat")
    assert desk.run(None, bases=bases, name="files").reserves.collect()["reserve"].to_list() == expected
    interests = {"main": {"lookup": lookup}, "own": {"column": "val_rate"}, "flat": 0.045}
    bases = {name: {"table": "GAR-1994", "interest": interest} for name, interest in interests.items()}
    assert seriatim.value(records, bases, "2026-12-31")["reserve"].to_list() == expected


def test_a_scenario_shifts_the_rates_or_has_its_own(desk):
    records = block(300).with_columns(val_rate=0.02)
    desk.write("rates.csv", BY_SEX)
    desk.write("other.csv", "sex,rate\nM,6%\nF,1%\n")
    own = '[scenarios.{}.basis]\ntable = "GAR-1994"\ninterest = {}\n'.format
    scenarios = {
        "[scenarios.up]\ninterest_shift = 0.01\n": ("0.04", "0.06"),
        own("other", '{ lookup = "other.csv" }'): ("0.06", "0.01"),
        own("column", '{ column = "val_rate" }'): ("0.02", "0.02"),
        own("flat", "0.07"): ("0.07", "0.07"),
    }
    found = desk.run(records, bases=BY_LOOKUP + "".join(scenarios)).scenarios["reserve"].to_list()
    assert found == [round(flat_by_sex(desk, records, *pair).sum(), 2) for pair in scenarios.values()]


def test_a_record_with_no_rate_in_a_scenario_is_left_out_of_it_with_a_warning(desk):
    desk.write("rates.csv", "tier,rate\nA,4%\n")
    results = desk.run(lives("tier", "A", "B"), bases=BASIS + BY_LOOKUP.replace("bases.main", "scenarios.s.basis"))
    assert results.scenarios["records"].to_list() == [1]
    assert "scenario_records" in results.manifest["warning_codes"]


def test_a_lookup_sees_a_benefit_as_it_was_read(desk):
    desk.write("rates.csv", "benefit_from,benefit_before,rate\n,1001,3%\n1001,,5%\n")
    job = desk.job(lives("cola,start_date", "0.03,2015-06-01"), "records_as_of = 2024-12-31", BY_LOOKUP)
    assert read(job, "benefit")[0] > 1001
    assert read(job, "interest") == [0.03]


def test_a_changed_lookup_is_a_changed_job(desk):
    job, keys = desk.job(lives("tier", "A"), bases=BY_LOOKUP), []
    for lookup in BY_SEX, BY_SEX, BY_SEX.replace("3", "4"):
        desk.write("rates.csv", lookup)
        keys.append(_key(load_job(job), [], []))
    assert keys[0] == keys[1] != keys[2]


def test_explain_says_where_the_rate_is_from(desk):
    desk.write("rates.csv", "tier,rate\nB,3%\nA,4.25%\n")
    job = desk.job(lives("tier", "A", "C"), bases=BY_LOOKUP)
    assert "4.25%, from rates.csv, line 3: tier A" in str(seriatim.explain(job, "0"))
    assert "matches no row of rates.csv (tier C)" in str(seriatim.explain(job, "1"))


def test_what_needs_one_rate_says_so(desk):
    job = desk.job(lives("val rate", "0.04"), bases=BY_COLUMN)
    for call in seriatim.factors, seriatim.bench:
        with pytest.raises(seriatim.InputError, match="Basis main takes a rate of interest for each record"):
            call(job)
    assert "needs one flat rate" in desk.command("papers", "commutation", job).stderr
