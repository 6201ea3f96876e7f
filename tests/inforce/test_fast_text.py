"""The kernel's ways through text give what Arrow's reader and the general rules for dates and numbers give."""

import random
import re
from collections import Counter
from datetime import date, timedelta
from itertools import compress

import numpy as np
import polars as pl
import pytest

import seriatim
from seriatim.inforce.layout import Layout
from seriatim.inforce.parsing.buffers import views_of
from seriatim.inforce.parsing.plain_dates import PlainDates
from seriatim.inforce.readers import delimited, text_blocks
from seriatim.kernel import text_dates, text_numbers

HEADERS = ["certificate", "note", "sex", "birth_date", "benefit", "start_date", "cola", "end_date", "contract"]
ODD_DATES = (
    "1950-02-30|1900-02-29|2000-02-29|1950-13-01|1950-00-10|1950-1-5| 1950-01-31|1950/01/31|0950-01-31|1950-01-3x|"
    "19500131|31 Jan 1950|1950-01-31 00:00:00|1950-01-31T23:00:00Z|9999-12-31|NULL|-|02/30/1950|02/29/1951|13/13/1950|"
    "00/10/1950|1/1/50|1/1-1950|1//1950|11//1950|1/1/19500|111/1/1950|1/111/1950|-1/1/1950|1/1/0950|1 1 1950|"
    "1:1:1950|01/01/1900|1/1/1900|2000-01-0:|2000-01-0/|1950-01-31 is a long way to write it|١٩٥٠-01-31"
)
ODD_CELLS = {
    "certificate": ["", " 7 ", 'a"b', "é1", "twelve bytes", "thirteen byte", "a very long certificate", "x,y;z|\t"],
    "note": ['say "no"', "two\nlines", "Zoë", "a,b", '"', " "],
    "sex": ["", "male", "X", " F"],
    "benefit": [
        "$1,234.56",
        "1.234",
        "1e3",
        "-5",
        "",
        "NaN",
        ".5",
        "12.",
        "0.1234567890123456789",
        "+7",
        "1_0",
        "1.2.3",
        ".",
        "1,5",
        "1234.567",
    ],
    "cola": ["3%", "0.5", "NULL", "2"],
    "contract": ["", "007", "1950-01-31", "Ünion", "éééééé", "Société Générale"],
}
SPELLINGS = {
    "iso": "{0:%Y-%m-%d}",
    "us": "{0:%m/%d/%Y}",
    "short us": "{0.month}/{0.day}/{0.year}",
    "german": "{0:%d.%m.%Y}",
    "dashes": "{0.day}-{0.month}-{0.year}",
}
LAYOUTS = [
    "",
    'date_order = "mdy"',
    'date_order = "dmy"\nempty_dates = ["01/01/1900", "9999-12-31", "0"]',
    'date_order = "ymd"',
    'empty_dates = ["1900-01-01", "01011900", "2000-02-29"]\nunits.cola = "percent"\nconstants.frequency = 4',
    'codes.sex = { M = "F", F = "M" }\nunits.benefit = "cents"\ntime_zone = "Europe/Berlin"',
]


def messy_file(draw):
    spellings = [SPELLINGS[name] for name in draw.sample(list(SPELLINGS), draw.choice([1, 1, 1, 2]))]
    mark, end, quoting = draw.choice(",,;\t|"), draw.choice(["\n", "\r\n", "\r"]), draw.choice([0, 0.1, 1])

    def day(year):
        return draw.choice(spellings).format(date(year, 1, 1) + timedelta(draw.randrange(9000)))

    def written(name, cell):
        if draw.random() < 0.06:
            cell = draw.choice(ODD_DATES.split("|") if name.endswith("date") else ODD_CELLS[name])
        if draw.random() < quoting or mark in cell or "\n" in cell or cell.startswith('"'):
            return '"' + cell.replace('"', '""') + '"' + "x" * (draw.random() < 0.002)
        return cell

    lines = [mark.join(HEADERS)]
    for number in range(200):
        benefit, ends = f"{draw.uniform(1, 9e4):.2f}", draw.choice(["", day(2030)])
        cells = [f"{number:0{draw.randrange(15)}}", "", draw.choice("MF"), day(1935), benefit, day(2000), "0.02", ends]
        row = [written(name, cell) for name, cell in zip(HEADERS, [*cells, "GA-1"], strict=True)]
        lines.append(mark.join(draw.choices([row, row[:-1], [*row, "1"], []], [97, 1, 1, 1])[0]))
    return (end.join(lines) + draw.choice(["", end])).encode(draw.choice(["utf-8", "cp1252"]), "replace")


def everything(desk):
    try:
        results = seriatim.run(desk.folder / "job.toml")
    except seriatim.RejectsError as error:
        results = error.results
    except seriatim.InputError as error:
        return str(error)
    manifest = results.manifest
    return manifest["files"], manifest["warnings"], manifest["passed_over"], (desk.out / "rejects.csv").read_text()


def test_whole_results_are_the_same_without_the_kernels_readers(desk, monkeypatch):
    split, read_dates, reached, fast = text_blocks.split, text_dates.read_dates, Counter(), True

    def watched_split(*arguments):
        fields = split(*arguments)
        reached.update(("split", each) for each in fields.split.tolist())
        if not fast:
            fields.split[:] = fields.filled[:] = fields.views[:] = 0
        return fields

    def watched_dates(*arguments):
        days, ways = read_dates(*arguments)
        reached.update(("way", each) for each in ways.tolist())
        return days, ways if fast else np.full_like(ways, text_dates.UNREAD)

    def watched_numbers(*arguments):
        values, states = read_numbers(*arguments)
        reached.update(("number", each) for each in states.tolist())
        return values, states if fast else np.full_like(states, text_numbers.UNREAD)

    read_numbers = text_numbers.read_numbers
    monkeypatch.setattr(text_numbers, "read_numbers", watched_numbers)
    monkeypatch.setattr(text_blocks, "split", watched_split)
    monkeypatch.setattr(text_dates, "read_dates", watched_dates)
    for seed in range(48):
        keys = f'report = false\ncells = ["contract"]\n[layout]\n{LAYOUTS[seed % len(LAYOUTS)]}'
        desk.job(messy_file(random.Random(seed)), keys)
        fast = True
        quickly = everything(desk)
        fast = False
        assert everything(desk) == quickly, seed
        reached["question" if isinstance(quickly, str) else "results"] += 1
    assert all(reached["way", way] > 50 for way in range(text_dates.UNREAD + 1))
    assert min(reached["split", 0], reached["split", 1]) > 100
    assert min(reached["number", text_numbers.READ], reached["number", text_numbers.UNREAD]) > 100
    assert reached["question"] > 0
    assert reached["results"] > 20


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_day_of_four_centuries_is_read(spelling):
    days = [date(1800, 1, 1) + timedelta(number) for number in range(146_097)] + [date(1000, 1, 1), date.max]
    text = pl.Series([None, "x", *map(SPELLINGS[spelling].format, days), None])[2:]
    assert PlainDates.of(text, day_first=spelling in ("german", "dashes")).series().to_list() == [*days, None]


@pytest.mark.parametrize("every", [1, 50])
def test_doubled_quotation_marks_are_read_whether_few_rows_have_them_or_all(desk, every):
    names = [f'"{number}"' if number % every == 0 else str(number) for number in range(12_000)]
    path = desk.write("records.csv", pl.DataFrame({"certificate": names, "sex": "M"}))
    (piece,) = delimited.Delimited(path, Layout()).pieces([0], 20_000)
    assert piece.read().columns[0].to_list() == names


def test_no_day_is_read_that_does_not_exist():
    def real(*fields):
        try:
            return date(*fields)
        except ValueError:
            return None

    fields = [(year, month, day) for year in (1900, 1951, 1952, 2000) for month in range(20) for day in range(40)]
    text = pl.Series([f"{year}-{month:02}-{day:02}" for year, month, day in fields])
    assert PlainDates.of(text).series().to_list() == [real(*each) for each in fields]


def test_a_plain_number_has_the_bits_that_python_gives_it():
    draw = random.Random(1)
    cells = ["".join(draw.choices("0123456789./:-e", [9] * 10 + [12, 1, 1, 1, 1], k=n % 15)) for n in range(60_000)]
    values, states = text_numbers.read_numbers(views_of(pl.Series(cells)), len(cells), money=False)
    plain = [len(cell) <= 12 and re.fullmatch(r"\d+(\.\d+)?", cell) is not None for cell in cells]
    assert (states == text_numbers.READ).tolist() == plain
    assert 10_000 < sum(plain) < 50_000
    assert values[plain].tolist() == [float(cell) for cell in compress(cells, plain)]


@pytest.mark.parametrize("later", ['"Date, of birth";SEX;Cert No', "JS %,JS pct,gender", "2024,dob,sex"])
def test_the_search_for_the_header_does_not_end_before_a_better_row(desk, later):
    path = desk.write("records.csv", f"certificate,benefit\n1,2\n{later}\n1,2,3\n")
    assert delimited.Delimited(path, Layout(columns={"cola": "2024"})).description.endswith("on line 3")
