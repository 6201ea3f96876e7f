"""A second file, joined by certificate."""

import hashlib
import pickle

import polars as pl
import pytest

import seriatim
from helpers.desk import HEADER, block
from seriatim.batch.job import load_job
from seriatim.batch.setup import set_up_job
from seriatim.inforce import second_file

JOIN = '[layout.join]\nfile = "second.csv"\n'
MEMBERS = "certificate,sex,dob\n" + "".join(f"{name},M,13/01/1950\n" for name in ("007", "8", "9"))


def benefits(results):
    return dict(results.reserves.collect()["certificate", "benefit"].rows())


@pytest.mark.parametrize("name", ["second.csv", "second.parquet", "second.xlsx"])
def test_two_files_are_worth_what_one_is(desk, name):
    whole, spouse = block(300), ["joint_sex", "joint_birth_date", "survivor_fraction"]
    expected = desk.run(whole).reserves.collect()
    spouses = whole.drop_nulls("joint_sex").select("certificate", *spouse).reverse()
    assert 10 < spouses.height < 290
    spouses.write_excel(desk.folder / name) if name.endswith("xlsx") else desk.write(name, spouses)
    results = desk.run(whole.drop(spouse), f'partition_size = 70\n[layout.join]\nfile = "{name}"\noptional = true')
    assert results.reserves.collect().equals(expected)
    assert "join_unmatched" not in results.manifest["warning_codes"]
    digest = hashlib.sha256((desk.folder / name).read_bytes()).hexdigest()
    assert results.manifest["joined"][0]["sha256"] == results.manifest["job"]["layout"]["join"]["sha256"] == digest
    assert name in (desk.out / "report.html").read_text()


def test_missing_doubled_and_unmatched_rows(desk):
    desk.write("second.csv", "cert,benefit\n8,1\n55,2\n 007 ,3\n8,4\n,5\n55,6\n")
    results = desk.run(MEMBERS, JOIN)
    assert benefits(results) == {"007": 3}
    found = [(value, reason[:12]) for value, reason in results.rejects["value", "reason"].rows()]
    assert found == [("8", "has more tha"), ("9", "is not in th")]
    assert "3 of its 6 rows matched to no record" in results.manifest["warnings"][0]


def test_leading_zeros_are_not_guessed(desk):
    desk.write("second.csv", "certificate,benefit\n7,1\n08,2\n9,3\n")
    assert desk.run(MEMBERS, JOIN + "optional = true").rejects["reason"].str.contains("leading_zeros").sum() == 2
    assert benefits(desk.run(MEMBERS, JOIN + 'leading_zeros = "ignore"')) == {"007": 1, "8": 2, "9": 3}
    assert desk.run(MEMBERS, JOIN + 'leading_zeros = "matter"').rejects["reason"].str.contains("optional").sum() == 2
    assert benefits(desk.run(pl.read_csv(MEMBERS.encode()), JOIN)) == {7: 1, 8: 2, 9: 3}


def test_a_missing_match_is_not_an_empty_cell_to_a_formula(desk):
    desk.write("second.csv", "certificate,pay,note\n007,,\n8,2,Total disability\n")
    keys = 'exclude = "pay IS NULL"\n[layout.formulas]\nbenefit = "10 * pay"\n'
    results = desk.run(MEMBERS, keys + JOIN)
    assert [results.totals[key] for key in ("excluded", "benefit", "rejected")] == [1, 20, 1]


def test_the_second_file_has_its_own_habits(desk):
    desk.write("second.csv", "certificate,sex,dob\n1,F,01/02/1952\n")
    members = f"{HEADER},survivor_fraction\n1,M,13/01/1950,100,0.5\n"
    with pytest.raises(seriatim.InputError, match="prefix"):
        desk.run(members, JOIN)
    with pytest.raises(seriatim.InputError, match=r"second\.csv has '01/02/1952', which can be read in two ways"):
        desk.run(members, JOIN + 'prefix = "spouse"')


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (None, "can't be read"),
        ("who,benefit\n1,2\n", "needs one column of certificates"),
        ("certificate,benefit\n8,2,3\n9,1\n", "line 2"),
        ("certificate,benefit\n" + "8,2\n" * 4, "too many to join"),
    ],
)
def test_a_file_that_cannot_be_joined_stops_the_job(desk, monkeypatch, content, said):
    monkeypatch.setattr(second_file, "MOST_ROWS", 3)
    if content:
        desk.write("second.csv", content)
    with pytest.raises(seriatim.InputError, match=said):
        desk.run(MEMBERS, JOIN)


def test_an_empty_second_file_matches_nothing(desk):
    desk.write("second.csv", "certificate,benefit\n")
    results = desk.run(MEMBERS, JOIN)
    assert (results.totals["rejected"], results.manifest["warning_codes"]) == (3, ["no_records"])


def test_a_worker_reads_the_same_file_or_none(desk):
    desk.write("second.csv", "certificate,benefit\n8,2\n")
    setups = [set_up_job(load_job(desk.job(MEMBERS, JOIN))) for _ in range(2)]
    first, second = (pickle.dumps((setup, next(setup.partitions()))) for setup in setups)
    setup, partition = pickle.loads(first)
    assert setup.read(partition).cells["benefit"].to_list() == [None, "2", None]
    desk.write("second.csv", "certificate,benefit\n8,3\n")
    setup, partition = pickle.loads(second)
    with pytest.raises(seriatim.InputError, match="changed"):
        setup.read(partition)


def test_its_dates_may_be_excels_numbers(desk):
    members = f"{HEADER},survivor_fraction\n" + "".join(f"{at},M,1950-01-13,100,0.5\n" for at in (1, 2))
    totals = []
    for one, other in ("1952-02-23", "1956-12-01"), (19047, 20790):
        desk.write("second.csv", f"certificate,sex,dob\n1,F,{one}\n2,F,{other}\n")
        totals.append(desk.run(members, JOIN + 'prefix = "spouse"').totals)
    assert totals[0] == totals[1]
    assert totals[0]["valued"] == 2


def test_a_usual_id_joins_only_to_its_own_header(desk):
    members = MEMBERS.replace("certificate", "Member ID")
    desk.write("second.csv", "MEMBER_ID,benefit\n9,3\n8,2\n007,1\n")
    assert benefits(desk.run(members, JOIN)) == {"007": 1, "8": 2, "9": 3}
    desk.write("second.csv", "Policy No,benefit\n9,3\n8,2\n007,1\n")
    with pytest.raises(seriatim.InputError, match="needs one column of certificates"):
        desk.run(members, JOIN)


def test_the_last_row_of_a_second_file_with_another_header_is_not_taken_for_its_totals(desk):
    desk.write("second.csv", "cert,benefit\n007,1\n8,2\n9,3\n")
    results = desk.run(MEMBERS.replace("certificate", "Ref"), f'layout.columns.certificate = "Ref"\n{JOIN}')
    assert benefits(results) == {"007": 1, "8": 2, "9": 3}
