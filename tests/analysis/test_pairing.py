"""Which of a certificate's old rows became which new one."""

import random

import polars as pl
import pytest

from seriatim.analysis.movement.pairing import pair
from seriatim.inforce.columns import COLUMNS


def rows(**columns):
    return pl.DataFrame(columns).with_columns(key=pl.lit("1"), labels=pl.struct(basis_name=pl.lit("main")))


def tied(rng, years):
    """Five rows for each of 40 certificates, all of one size. Sides with different `years` have no row in common."""
    columns = {
        "key": [str(number // 5) for number in range(200)],
        "benefit": [100.0] * 200,
        "start_date": rng.sample(range(10_000), 200),
        "certain_years": rng.choices(years, k=200),
        "cola": rng.choices([0.0, 0.02], k=200),
        "refund": rng.choices([0.0, 50.0, 80.0], k=200),
    }
    return pl.DataFrame(columns).with_columns(labels=pl.struct(basis_name=pl.lit("main")))


def test_rows_that_are_equally_unlike_pair_in_the_order_of_their_values():
    old = rows(benefit=[100.0] * 4, start_date=[300, 100, 400, 200])
    new = rows(benefit=[100.0] * 4, start_date=[201, 401, 301, 101])
    assert pair(old, new).to_list() == [3, 2, 0, 1]


def test_a_row_that_is_unchanged_keeps_its_partner_though_only_one_side_has_a_column():
    old = rows(benefit=[100.0] * 2, start_date=[100, 200])
    new = rows(benefit=[100.0] * 2, start_date=[50, 100], end_date=[900, COLUMNS["end_date"].empty])
    assert pair(old, new).to_list() == [1, 0]


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_columns_any_that_are_empty_and_the_hash_function_change_no_pair(seed, monkeypatch):
    rng = random.Random(seed)
    old, new = tied(rng, [0.0, 5.0]), tied(rng, [10.0, 15.0])
    partners = pair(old, new)
    assert sorted(partners) == list(range(200))

    def rearranged(frame):
        added = rng.sample(["age_rating", "end_date", "joint_sex", "lump_sum", "status", "widow_fraction"], 3)
        frame = frame.with_columns(pl.lit(COLUMNS[name].empty).alias(name) for name in added)
        return frame.select(rng.sample(frame.columns, frame.width))

    assert pair(rearranged(old), rearranged(new)).equals(partners)
    hash_rows = pl.DataFrame.hash_rows
    monkeypatch.setattr(pl.DataFrame, "hash_rows", lambda frame: hash_rows(frame, seed=seed + 1))
    assert pair(old, new).equals(partners)
    assert pair(old.reverse(), new.reverse()).reverse().to_list() == [199 - at for at in partners]
