"""Rows of one certificate that share a refund."""

import numpy as np
import polars as pl
import pytest

import seriatim
from helpers.desk import HEADER
from seriatim.results.terms import part_numbers, read_terms

LIFE = "M,1970-03-15"


def sharing(given, more=""):
    return f'[layout.shared_refund]\ngiven = "{given}"\n{more}\n'


@pytest.mark.parametrize(("column", "form"), [("refund", "CR"), ("instalment_refund", "IR")])
@pytest.mark.parametrize(("given", "second"), [("once", ","), ("repeated", "150000,0.03")])
def test_two_like_rows_are_worth_one_row_of_their_sum(desk, column, form, given, second):
    header = f"{HEADER},form,{column},refund_interest\n"
    whole = desk.run(f"{header}1,{LIFE},10000,{form},150000,0.03\n").totals["reserve"]
    parts = f"{header}1,{LIFE},3000,{form},150000,0.03\n1,{LIFE},7000,{form},{second}\n"
    assert desk.run(parts, sharing(given)).totals["reserve"] == pytest.approx(whole, abs=0.0101)
    assert seriatim.explain(desk.folder / "job.toml", 1).reserve == pytest.approx(whole, abs=0.0101)


def test_a_shared_refund_is_offset_by_all_the_payments_of_its_certificate(desk):
    """Yearly payments from age 100, on a table where a fifth die each year, summed by hand."""
    desk.write("q.csv", "age,qx\n" + "".join(f"{age},{0.2 if age < 110 else 1}\n" for age in range(90, 111)))
    alive = [0.8**year for year in range(11)] + [0]
    annuity = sum(1000 * alive[year] / 1.04**year for year in range(11))
    left = [max(4500 - 1000 * (year + 1), 0) for year in range(11)]
    refund = sum(left[year] * (alive[year] - alive[year + 1]) / 1.04 ** (year + 1) for year in range(11))
    rows = [f"{at},M,100,{pay},1,in_pay,{sum_}" for pay, sum_ in ((100, ""), (300, 4500), (600, 0)) for at in range(5)]
    records = "\n".join(["certificate,sex,age,benefit,frequency,status,refund", *rows])
    results = desk.run(records, f"partition_size = 4\n{sharing('once')}", '[bases.a]\ntable = "q.csv"\ninterest = 0.04')
    assert results.manifest["partitions"] > 2
    reserves = results.reserves.collect().group_by("certificate").agg(pl.sum("reserve"))["reserve"]
    assert reserves.to_list() == pytest.approx([annuity + refund] * 5, abs=0.015)


def test_the_shares_add_up_whatever_the_order_files_and_partitions(desk):
    rng = np.random.default_rng(1)
    rows = pl.DataFrame({"certificate": rng.integers(0, 40, 120), "benefit": rng.integers(1, 10**6, 120) / 100})
    refund = pl.when(pl.col("certificate").is_first_distinct()).then(pl.col("certificate") * 1000.0)
    rows = rows.with_columns(sex=pl.lit("F"), age=70, refund=refund)

    def shares(results):
        parts = (read_terms(results, number, ["certificate", "benefit"]) for number in part_numbers(results))
        frames = [labels.with_columns(share=terms.refund if terms.refund.size else 0.0) for terms, labels in parts]
        return pl.concat(frames).cast({"certificate": int}).sort("certificate", "benefit")

    together = shares(desk.run(rows, sharing("once")))
    for certificate, total in together.group_by("certificate").agg(pl.sum("share")).rows():
        assert total == pytest.approx(certificate * 1000, rel=1e-14)
    rows = rows.sample(fraction=1, shuffle=True, seed=2)
    desk.write("in/a.parquet", rows[:50])
    desk.write("in/b.csv", rows[50:].with_columns(pl.col("certificate").cast(str).str.zfill(5)))
    assert shares(desk.run(None, "partition_size = 17\n" + sharing("once"), name="in")).equals(together)


@pytest.mark.parametrize(
    ("given", "rows", "said"),
    [
        ("once", ("1,A,9,", "2,A,9,"), "says once"),
        ("repeated", ("1,A,9,", "2,A,,"), "says repeated"),
        ("once", ("1,A,9,", "x,A,,"), "row that is rejected"),
        ("once", ("1,A,,", "2,A,nine,"), "row that is rejected"),
        ("once", ("1,A,,", "2,A,9"), "row that is rejected"),
        ("once", ("1,A,,", "2,gone,9,"), "only on an excluded row"),
        ("once", ("0,A,9,", "0,A,,"), "is 0 on every row"),
        ("once", ("1,A,9,0.01", "2,A,,0.02"), "differs between"),
        ("once", ("1,A,9,", "2,B,,"), "across_contracts"),
    ],
)
def test_doubtful_certificates_are_rejected(desk, given, rows, said):
    lines = [f"1,{LIFE},{rows[0]}", f"2,{LIFE},5,A,9,", f"1,{LIFE},{rows[1]}"]
    records = "\n".join([f"{HEADER},contract,refund,refund_interest", *lines])
    results = desk.run(records, "exclude = \"contract = 'gone'\"\n" + sharing(given))
    assert results.reserves.collect()["certificate"].to_list() == ["2"]
    assert said in results.rejects["reason"][0]


def test_contracts_share_only_if_the_layout_says_so(desk):
    records = f"{HEADER},contract,refund\n1,{LIFE},100,A,900\n1,{LIFE},100,B,\n"
    apart, together = (
        desk.run(records, sharing("once", f"across_contracts = {word}")).totals for word in ("false", "true")
    )
    assert apart == desk.run(records).totals
    assert together == desk.run(records.replace("900", "450").replace("B,", "B,450")).totals


def test_how_it_is_given_must_be_said(desk):
    with pytest.raises(seriatim.InputError, match="given is missing"):
        desk.run(f"{HEADER},refund\n", "[layout.shared_refund]")
    with pytest.raises(seriatim.InputError, match="no refund"):
        desk.run(f"{HEADER}\n", sharing("once"))
