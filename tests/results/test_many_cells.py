"""Cells that are too many for memory, with its limits made tiny."""

import random
from collections import defaultdict
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

import seriatim
from helpers.desk import block
from seriatim.batch.job import load_job
from seriatim.batch.runner import run_job
from seriatim.errors import SeriatimError
from seriatim.reports import listing
from seriatim.results import cells, sorted_cells
from seriatim.results.encoding import write_parquet
from seriatim.results.sorted_cells import SortedCells

KEYS = 'cells = ["form", "certificate"]\npartition_size = 100\n'
LABELS = {
    "text": ["", "é", "Z", *(f"a certificate with a long name {number}" for number in range(60))],
    "number": [-1.5, 0.0, 2.0, float("inf")],
    "day": [date(1950, 1, 1), date(2030, 6, 30)],
    "amount": [Decimal("1.50"), Decimal("10.25")],
    "flag": [False, True],
}


def shrink(monkeypatch):
    for name, rows in ("HELD_ROWS", 60), ("BLOCK_ROWS", 16), ("MERGED_RUNS", 3):
        monkeypatch.setattr(sorted_cells, name, rows)
    monkeypatch.setattr(cells, "_SAMPLE_ROWS", 20)
    monkeypatch.setattr(listing, "_READ_ROWS", 70)


def records():
    """Some certificates have two records, in partitions far apart."""
    return block(900, seed=4).with_columns(certificate=(pl.row_index() * 37 % 701).cast(pl.String))


@pytest.mark.parametrize("keys", [["text"], ["flag", "text"], list(LABELS)[::-1]])
@pytest.mark.parametrize("in_order", [False, True])
def test_each_cell_comes_once_and_in_order_with_empty_labels_last(keys, in_order, monkeypatch, tmp_path):
    shrink(monkeypatch)
    rng, sums = random.Random(1), defaultdict(lambda: (0, 0, 0))
    rows = [(*(rng.choice([None, *LABELS[key]]) for key in keys), 1, n, 2**70 + n) for n in range(900)]

    def rank(row):
        return [(label is None, label) for label in row[: len(keys)]]

    for row in rows:
        sums[row[:-3]] = tuple(map(sum, zip(sums[row[:-3]], row[-3:], strict=True)))
    types = {key: pl.Series(LABELS[key]).dtype for key in keys} | dict.fromkeys(cells.SUMS, pl.Int128)
    totals = SortedCells(keys, tmp_path)
    for frame in pl.DataFrame(sorted(rows, key=rank) if in_order else rows, types, orient="row").iter_slices(45):
        totals.add(frame)
    frames = list(totals.in_order())
    assert len(frames) > 1 and not list(tmp_path.iterdir())
    assert pl.concat(frames).rows() == sorted(((*labels, *each) for labels, each in sums.items()), key=rank)


def test_a_run_its_restart_and_its_listings_are_the_same_as_in_memory(desk, monkeypatch):
    def listings(results):
        return ["".join(listing.listing(results, by)) for by in (["form", "certificate"], ["certificate"], ["form"])]

    def stop(read, _):
        if read > 500:
            raise KeyboardInterrupt

    whole = desk.run(records(), KEYS, out="whole")
    printed = listings(whole)
    shrink(monkeypatch)
    job = load_job(desk.job(records(), KEYS))
    with pytest.raises(KeyboardInterrupt):
        run_job(job, stop)
    spilled = run_job(job)
    assert spilled.manifest["reused_partitions"] > 0
    assert spilled.cells.schema == whole.cells.schema and spilled.cells.equals(whole.cells)
    assert spilled.verify() == whole.verify() == []
    assert listings(spilled) == printed
    assert seriatim.report(spilled)[2].read_text("utf-8") == printed[0]


@pytest.mark.parametrize("fault", ["a cent moved", "one missing", "one added"])
def test_verify_finds_a_wrong_cell_among_many(desk, monkeypatch, fault):
    shrink(monkeypatch)
    results = desk.run(records(), KEYS)
    right, cent = results.cells, 0.01 * ((pl.row_index() == 400).cast(int) - (pl.row_index() == 401).cast(int))
    wrong = {
        "a cent moved": right.with_columns(pl.col("reserve") + cent),
        "one missing": right.head(-1),
        "one added": pl.concat([right, right.tail(1)]),
    }
    (results.folder / "scratch").mkdir()
    results.manifest["files"] |= write_parquet(results.folder, "cells.parquet", wrong[fault])
    assert results.verify() == ["The records do not add up to cells.parquet."]


def test_verify_says_so_if_it_has_nowhere_to_put_the_cells(desk, monkeypatch):
    results = desk.run(records(), KEYS)
    shrink(monkeypatch)
    monkeypatch.setattr("tempfile.tempdir", str(desk.folder / "missing"))
    with pytest.raises(SeriatimError, match="set TMPDIR"):
        results.verify()
