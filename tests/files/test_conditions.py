"""The matcher, against testing each row in turn."""

import math
import random

import numpy as np
import pytest

from seriatim.errors import InputError
from seriatim.files import conditions
from seriatim.files.conditions import MOST_NAMED, NO_VALUE, Conditions, Gap, Ranges


def table(rows):
    """Each row has a pair of bounds for each name, with None for no bound."""
    columns = {name: np.array([row[name] for row in rows], float).T for name in rows[0]}
    return Conditions({name: Ranges(*bounds, banded=True) for name, bounds in columns.items()}, len(rows), "rates.csv")


def meets(value, low, high):
    if value is None:
        return low is None and high is None
    return (low is None or value >= low) and (high is None or value < high)


def random_rows(draw, count, scales):
    def bounds(scale):
        low = draw.randrange(-20, 60)
        high = low + draw.randrange(1, 12)
        return tuple(None if draw.random() < 0.12 else end * scale for end in (low, high))

    return [{name: bounds(scale) for name, scale in scales.items()} for _ in range(count)]


@pytest.mark.parametrize("entries", [conditions.GRID_ENTRIES, 2000], ids=["one grid", "divided"])
@pytest.mark.parametrize("seed", range(8))
def test_each_case_matches_the_rows_that_it_meets(seed, entries, monkeypatch):
    monkeypatch.setattr(conditions, "GRID_ENTRIES", entries)
    draw = random.Random(seed)
    scales = {"whole": draw.choice([1, 0.5, 100_000]), "part": draw.choice([1, 0.25, 1e7]), "other": 1}
    rows = random_rows(draw, draw.choice([1, 8, 70]), scales)
    cases = [
        {name: None if draw.random() < 0.1 else draw.randrange(-100, 320) * scale / 4 for name, scale in scales.items()}
        for _ in range(1500)
    ]
    for case in cases:
        case["whole"] = case["whole"] and math.floor(case["whole"])
    values = {name: np.array([case[name] for case in cases], float) for name in scales}
    values["whole"] = np.nan_to_num(values["whole"], nan=NO_VALUE).astype(np.int32)
    built = table(rows)
    expected = [
        tuple(at for at, row in enumerate(rows) if all(meets(case[name], *row[name]) for name in row))[:MOST_NAMED]
        for case in cases
    ]
    assert [built.rows_of(match) for match in built.match(values, len(cases)).tolist()] == expected
    assert {rows for rows in expected if len(rows) > 1} <= set(built.overlaps())


def test_rows_with_bands_of_their_own_need_no_grid_of_every_combination():
    rows = [{name: (step * at, step * at + 1) for name, step in (("a", 1), ("b", 3), ("c", -7))} for at in range(3000)]
    at = np.arange(3000)
    built = table(rows)
    assert built.match({"a": at, "b": 3 * at + 0.5, "c": -7 * at}, 3000).tolist() == at.tolist()
    assert set(built.match({"a": at, "b": 3 * at + 1.0, "c": -7 * at}, 3000)) == {conditions.NO_ROW}
    assert built.overlaps() == []


def test_a_gap_is_a_hole_between_rows_and_not_what_lies_beyond_them():
    rows = [{"year": (year, year + 1), "age": ages} for year in range(5) for ages in ((20, 60), (60, 70), (70, 90))]
    assert table(rows).gaps() == []
    assert table(rows[:7] + rows[8:]).gaps() == [Gap("age", 6, 7)]
    assert table(rows[:8] + rows[9:]).gaps() == [Gap("year", 5, 10)]
    assert table(rows[:-1]).gaps() == []


def test_bands_between_rows_that_have_none_leave_no_gap():
    rows = [((None, 1), (None, None)), ((1, 2), (0, 5)), ((1, 2), (5, None)), ((2, None), (None, None))]
    assert table([{"year": year, "wait": wait} for year, wait in rows]).gaps() == []


def test_conditions_that_cross_everywhere_are_refused(monkeypatch):
    monkeypatch.setattr(conditions, "_MOST_WORK", 1_000_000)
    with pytest.raises(InputError, match=r"rates\.csv has conditions that cross"):
        table(random_rows(random.Random(0), 2000, dict.fromkeys("abc", 1)))
