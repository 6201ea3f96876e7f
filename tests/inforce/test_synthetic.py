"""The generator of synthetic blocks."""

import tomllib
from datetime import date

import polars as pl
import pyarrow.parquet as pq
import pytest

import seriatim
from seriatim.inforce import synthetic
from seriatim.inforce.synthetic import generate, write


def block(count, **options):
    return pl.concat(generate(count, **options))


@pytest.fixture
def small_frames(monkeypatch):
    monkeypatch.setattr(synthetic, "FRAME_ROWS", 300)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 512, 513, 1000])
def test_both_orders_hold_the_same_records(count, small_frames):
    shuffled, in_order = block(count), block(count, order="sorted")
    assert shuffled["certificate"].n_unique() == shuffled.height == count
    assert in_order.sort("certificate").equals(shuffled)
    assert in_order.equals(in_order.sort("sex", "birth_date", maintain_order=True))


def test_random_order_is_not_sorted_even_in_stretches():
    births = block(20_000)["birth_date"].cast(pl.Int32)
    for lag in (1, 2, 16, 1024):
        assert abs(pl.select(pl.corr(births[lag:], births[:-lag])).item()) < 0.05


def test_the_seed_alone_settles_the_records(monkeypatch):
    whole = block(1000, seed=5)
    assert not whole.equals(block(1000, seed=6))
    monkeypatch.setattr(synthetic, "FRAME_ROWS", 77)
    assert whole.equals(block(1000, seed=5))


def test_a_huge_block_streams():
    assert next(generate(10**10, order="sorted", mix="single")).height == 250_000


@pytest.mark.parametrize("mix", ["benchmark", "mixed"])
def test_the_shares_of_each_form(mix):
    records = block(40_000, mix=mix)
    for column, share in {
        "survivor_fraction": 0.35,
        "certain_years": 0.2,
        "refund": 0.1,
        "cola": 0.25,
    }.items():
        assert (records[column] > 0).sum() / records.height == pytest.approx(share, abs=0.01)


def test_single_lives_have_only_the_columns_that_they_need():
    records = block(100, mix="single")
    assert records.columns == ["certificate", "contract", "sex", "birth_date", "benefit", "start_date"]
    assert records["start_date"].min() < date(2026, 12, 31) < records["start_date"].max()


def test_a_mixed_block_has_every_form():
    records = block(5000, bases=["old", "new"], contracts=7)
    assert all(column.null_count() < records.height for column in records)
    assert records["start_date"].null_count() > 0
    assert set(records["frequency"]) == {1, 2, 4, 12}
    assert set(records["status"]) == {"deferred", "in_pay", "beneficiary", None}
    assert set(records["basis"]) == {"old", "new"}
    assert records["contract"].n_unique() == 7
    assert records.filter(pl.col("refund") > 0, pl.col("survivor_fraction") > 0).height > 0


@pytest.mark.parametrize("mix", [mix for mix in synthetic.MIXES if mix != "plan"])
@pytest.mark.parametrize(
    ("valuation_date", "settings"),
    [(date(2026, 12, 31), {}), (date(2024, 2, 29), {"age_rule": "nearest", "valued_at": "open"})],
)
def test_no_record_is_rejected(mix, valuation_date, settings):
    bases = {
        "gar": {"table": "GAR-1994", "interest": 0.045},
        "iar": {"table": "IAR-2012", "interest": 0.05},
        "pri": {"table": "Pri-2012-retiree", "deferred_table": "Pri-2012-employee", "interest": 0.05},
    }
    records = block(30_000, mix=mix, bases=list(bases), valuation_date=valuation_date)
    reserves = seriatim.value(records, bases, valuation_date, **settings)
    assert reserves.height == 30_000
    assert reserves["age"].is_between(20, 104).all()
    assert (reserves["reserve"] > 0).all()


@pytest.mark.parametrize("options", [{"count": -1}, {"order": "shuffled"}, {"mix": "joint"}, {"contracts": 0}], ids=str)
def test_a_bad_option_is_refused_before_any_record_is_asked_for(options):
    with pytest.raises(seriatim.InputError):
        generate(**{"count": 10} | options)


@pytest.mark.parametrize("count", [0, 1000])
def test_files_hold_what_was_generated(count, tmp_path, small_frames):
    records = block(count)
    write(generate(count), tmp_path / "block.parquet")
    write(generate(count), tmp_path / "block.csv")
    assert pl.read_parquet(tmp_path / "block.parquet").equals(records)
    assert pl.read_csv(tmp_path / "block.csv", schema=records.schema).equals(records)
    assert pq.read_metadata(tmp_path / "block.parquet").num_row_groups == -(-count // 300)


def test_a_path_that_cannot_be_written_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(seriatim.InputError, match=r"\.parquet or \.csv"):
        write(generate(5), tmp_path / "block.txt")
    with pytest.raises(seriatim.InputError, match="Can't write"):
        write(generate(5), tmp_path / "file" / "block.csv")


@pytest.mark.parametrize("name", ["block.parquet", "block.csv"])
def test_an_interrupted_write_leaves_the_earlier_file_whole(name, tmp_path):
    def interrupted():
        yield block(5)
        raise KeyboardInterrupt

    write(generate(10), tmp_path / name)
    earlier = (tmp_path / name).read_bytes()
    with pytest.raises(KeyboardInterrupt):
        write(interrupted(), tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name).read_bytes() == earlier


def test_the_mix_of_all_forms_adds_valid_features_to_the_mixed_records():
    mixed, records = block(5000), block(5000, mix="all")
    assert records.select(mixed.columns).drop("status").equals(mixed.drop("status"))
    changed = records.filter(records["status"].ne_missing(mixed["status"]))["status"].value_counts()
    assert set(changed["status"]) == {"disabled", "deceased", "deceased_before_start"}
    assert changed["count"].is_between(10, 100).all()
    added = records.drop(mixed.columns)
    assert added.width == 20
    assert all(10 < column.count() < 100 for column in added)
    reserves = seriatim.value(records, {"table": "GAR-1994", "interest": 0.045}, "2026-12-31")
    assert reserves.height == 5000


def test_the_mix_of_all_forms_earns_no_warning_and_can_be_indexed():
    records, basis = block(5000, mix="all"), {"table": "GAR-1994", "disabled_table": "GAM-1951", "interest": 0.045}
    level = seriatim.value(records, basis, "2026-12-31", strict=True)["reserve"]
    indexed = records.with_columns(pl.col("inflation_share") + 1)
    rising = seriatim.value(indexed, basis | {"inflation": 0.03}, "2026-12-31", strict=True)["reserve"]
    assert (rising != level).equals(records["inflation_share"].is_not_null())


@pytest.mark.parametrize(("mix", "width"), [("mixed", len("beneficiary")), ("all", len("deceased_before_start"))])
def test_a_card_has_room_for_the_statuses_of_its_mix(mix, width, tmp_path):
    write(generate(1, mix=mix), tmp_path / "block.deck")
    fields = tomllib.loads((tmp_path / "block.layout.toml").read_text())["cards"]["fields"]
    assert fields["status"]["columns"] == f"100-{99 + width}"


def test_a_census_has_what_each_status_needs(small_frames):
    census = block(5000, mix="plan")
    assert block(5000, mix="plan", order="sorted").sort("certificate").equals(census)
    shares = dict(census["status"].value_counts(normalize=True).rows())
    assert shares == pytest.approx({"active": 0.56, "deferred": 0.12, "in_pay": 0.32}, abs=0.02)
    is_active = census["status"] == "active"
    assert all(census[name].is_not_null().equals(is_active) for name in ("salary", "service", "balance"))
    assert census["benefit"].is_null().equals(is_active)
    entry_age = (date(2026, 12, 31) - census["birth_date"]).dt.total_days() / 365.25 - census["service"]
    assert entry_age.min() > 20
    assert census["joint_birth_date"].count() / census.height == pytest.approx(0.65, abs=0.02)


def test_a_census_is_worth_the_same_from_cards(tmp_path):
    plan = """
    valuation_date = 2026-12-31
    bases.main = { table = "GAR-1994", interest = 0.05 }
    [plans.staff]
    last_age = 65
    salary_increase = 0.03
    benefits = [{ exit = "retirement", benefit = "0.01 * credited_service * salary", lump_sum = "balance" }]
    """
    reserves = []
    for name, layout in ("census.csv", ""), ("census.deck", 'layout = "census.layout.toml"'):
        seriatim.generate(500, mix="plan", out=tmp_path / name)
        (tmp_path / "job.toml").write_text(f'records = "{name}"\n{layout}{plan}')
        reserves.append(seriatim.run(tmp_path / "job.toml").reserves.collect()["reserve"])
    assert reserves[0].len() == 500
    assert reserves[0].equals(reserves[1])
