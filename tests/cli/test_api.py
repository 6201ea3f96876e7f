"""The public functions: each gives its command's figures, and those of the naive reference or a published table."""

import inspect
import json
import subprocess
import sys
from datetime import date
from html.parser import HTMLParser

import numpy as np
import polars as pl
import pytest

import naive
import seriatim
from helpers.desk import HEADER, snapshot
from seriatim import InputError

BASIS = {"table": "GAR-1994", "interest": 0.045}
YEAR_END, YEAR_ON = date(2026, 12, 31), date(2027, 12, 31)
QUICK = BASIS | {"date": YEAR_END}
LIVES = pl.DataFrame(
    {
        "certificate": ["7", "7", "8"],
        "sex": ["M", "M", "F"],
        "birth_date": [date(1950, 1, 31), date(1950, 1, 31), date(1970, 6, 15)],
        "benefit": [12000.0, 2400.0, 6000.0],
        "start_date": [date(2015, 2, 1), date(2020, 3, 1), date(2035, 7, 1)],
    }
)
FAULTY = f"{HEADER}\n1,M,1950-01-01,100\n2,X,1950-01-01,250\n3,F,1950-01-01,0\n"


def reserves(records, day=YEAR_END):
    return [round(naive.value(record, naive.Basis(BASIS), day).reserve, 2) for record in records.to_dicts()]


def to_the_cent(amount):
    return pytest.approx(amount, abs=0.001)


class Fragment(HTMLParser):
    def __init__(self, answer):
        super().__init__()
        self.tags, self.words = set(), []
        self.feed(answer._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.words += data.split()


def test_run_needs_no_job_and_shows_what_its_command_prints(desk):
    records, seen = desk.write("records.csv", LIVES), []
    results = seriatim.run(records=records, out=desk.out, report=False, progress=lambda *at: seen.append(at), **QUICK)
    assert results.totals["reserve"] == to_the_cent(sum(reserves(LIVES)))
    assert seen[-1] == (3, 1.0) and not (desk.out / "report.html").exists()
    printed = desk.command("run", desk.job(LIVES, out=desk.out.as_posix())).stdout
    assert printed == f"{seriatim.Results(desk.out)!r}\n"


def test_results_that_another_run_has_replaced_are_not_taken_for_it(desk):
    first, second = desk.run(LIVES), desk.run(LIVES, date=YEAR_ON)
    assert "have changed" in repr(first) and "Valuation at 2027-12-31" in repr(second)
    with pytest.raises(InputError, match="old: another run has replaced"):
        seriatim.compare(first, second)


def test_check_returns_what_its_command_fails_on(desk):
    job = desk.job(FAULTY)
    found, done = seriatim.check(job), desk.command("check", job, "--format", "json")
    assert found.totals == {"read": 3, "accepted": 2, "rejected": 1, "benefit": 100, "rejected_benefit": 250}
    assert found.rejects["column", "records"].rows() == [("sex", 1)]
    assert [(each["line"], each["value"]) for each in found.rejects["examples"][0]] == [(3, "X")]
    assert found.warnings["code", "records"].rows() == [("no_benefit", 1)]
    assert (done.returncode, json.loads(done.stdout), done.stderr) == (3, found.details, f"Error: {found.error}\n")
    assert str(found.error) in repr(found) and not desk.out.exists()


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ("", seriatim.RejectsError),
        ("max_rejects = 1", type(None)),
        ("max_rejects = 1\nstrict = true", seriatim.StrictError),
        ("control_totals = { records = 4 }", InputError),
    ],
)
def test_check_says_why_a_run_would_fail(desk, keys, error):
    assert type(seriatim.check(desk.job(FAULTY, keys)).error) is error


def test_explain_gives_the_references_reserves_and_its_commands_payments(desk):
    job, want = desk.job(LIVES), reserves(LIVES.head(2))
    assert seriatim.explain(job, 7).stored_reserve is None
    seriatim.run(job)
    found = seriatim.explain(job, "7")
    assert found.rows["row", "reserve", "reject"].rows() == [(1, want[0], None), (2, want[1], None)]
    assert found.reserve == found.stored_reserve == to_the_cent(sum(want))
    for frame in found.payments, found.by_year:
        assert frame["present_value"].sum() == pytest.approx(sum(want), abs=0.01)
    assert desk.command("explain", job, "7", "--out", "7.csv").stdout == f"{found}\nWrote every payment to 7.csv\n"
    assert pl.read_csv(desk.folder / "7.csv")["present_value"].equals(found.payments["present_value"])


def test_a_rejected_certificate_has_frames_with_no_rows(desk):
    job = {"valuation_date": YEAR_END, "bases": {"main": BASIS}}
    valued, rejected = (seriatim.explain(job, each, records=desk.write("records.csv", FAULTY)) for each in (1, 2))
    assert rejected.rows["reserve"].to_list() == [None] and rejected.rows["reject"][0].startswith("sex")
    assert (rejected.payments.schema, rejected.by_year.schema) == (valued.payments.schema, valued.by_year.schema)
    assert rejected.payments.is_empty() and rejected.by_year.is_empty()


def test_compare_writes_nothing_unless_asked_and_gives_its_commands_lines(desk):
    old, new = desk.run(LIVES, out="old"), desk.run(LIVES.head(2), date=YEAR_ON, out="new")
    exits = desk.write("exits.csv", "certificate,cause\n8,death\n")
    before = snapshot(desk.folder)
    movement = seriatim.compare(old, str(new.folder), exits=exits)
    assert snapshot(desk.folder) == before
    later = reserves(LIVES, YEAR_ON)
    assert (movement.opening, movement.closing) == to_the_cent((sum(reserves(LIVES)), sum(later[:2])))
    assert dict(movement.lines.rows())["records that left"] == -later[2] == -movement.exits["released"].item()
    assert movement.lines["amount"].sum() == to_the_cent(movement.closing - movement.opening)
    printed = desk.command("compare", "old", "new", "--exits", exits, "--out", "out").stdout
    assert printed == f"{movement}\nThe comparison is in out\n"
    assert pl.read_parquet(desk.out / "movement.parquet").equals(movement.lines)


def test_factors_are_the_references_and_its_commands(desk):
    form = {"frequency": 4, "certain_years": 10, "cola": 0.02, "survivor_fraction": 0.5}
    options = QUICK | form | {"deferred_to": 65, "joint_age_difference": -3}
    book = seriatim.factors(ages=np.arange(60, 71, 10), **options)
    for age, male, female in book.rows():
        dates = {"birth_date": 2027 - age, "joint_birth_date": 2030 - age, "start_date": max(2027, 2092 - age)}
        record = form | {"benefit": 1} | {name: date(year, 1, 1) for name, year in dates.items()}
        for factor, (sex, other) in (male, "MF"), (female, "FM"):
            want = naive.value(record | {"sex": sex, "joint_sex": other}, naive.Basis(BASIS), YEAR_END)
            assert factor == pytest.approx(want.factor, rel=1e-10)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert desk.command("factors", *flags, "--ages", "60-70/10", "--out", "book.parquet").returncode == 0
    assert book["age"].to_list() == [60, 70] and pl.read_parquet(desk.folder / "book.parquet").equals(book)


def test_report_writes_its_commands_files(desk):
    page, workbook, listing = seriatim.report(desk.run(LIVES), by="sex")
    assert desk.command("report", "out", "--by", "sex", "--out", "again").returncode == 0
    assert workbook == desk.folder / "out-report/report.xlsx" and workbook.exists()
    for path in page, listing:
        assert path.read_bytes() == (desk.folder / "again" / path.name).read_bytes()
        assert f"{sum(reserves(LIVES)):,.2f}" in path.read_text("utf-8")


def test_tables_are_found_and_their_rates_are_the_published_ones():
    assert seriatim.tables("GAR-1994").row(0)[:4] == ("GAR-1994", "table", "835/834", 1994)
    assert seriatim.tables("no such table").is_empty() and "MP-2020" in seriatim.tables()["name"]
    assert seriatim.table("gar-1994").rates.filter(age=65).rows() == [(65, 0.014535, 0.008636)]
    scale = seriatim.table("MP-2020", year=1951)
    assert (scale.kind, scale.rates.row(0)) == ("scale", (20, -0.0149, 0.0667))


def test_generate_and_init_give_their_commands_records(desk):
    assert desk.command("generate", 50, "--seed", 2**60 + 1, "--basis", "a", "--out", "block.parquet").returncode == 0
    block = seriatim.generate(50, seed=2**60 + 1, basis="a")
    assert block.equals(pl.read_parquet(desk.folder / "block.parquet"))
    assert not block.equals(seriatim.generate(50, seed=2**60, basis="a"))
    assert seriatim.check(seriatim.init(desk.folder / "demo")).totals["accepted"] == 1000


def test_bench_tells_a_script_that_it_needs_a_guard(desk):
    script = desk.write("script.py", "import seriatim\nseriatim.bench(count=10)\n")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert "SeriatimError: A trial's process stopped" in done.stderr.splitlines()[-1]


def test_a_notebook_is_shown_the_same_words_and_a_users_text_stays_text(desk):
    text = "<script>alert(1)</script>&amp;"
    records = LIVES.with_columns(pl.lit(1).alias(text), certificate=pl.lit(text))
    bases = f'[bases."{text}"]\ntable = "GAR-1994"\ninterest = 0.045\n'
    old, new = desk.run(records, bases=bases, out="old"), desk.run(records, bases=bases, date=YEAR_ON)
    job = desk.folder / "job.toml"
    for answer in new, seriatim.check(job), seriatim.explain(job, text), seriatim.compare(old, new):
        shown = Fragment(answer)
        assert text in repr(answer) and shown.words == repr(answer).split()
        assert "td" in shown.tags and shown.tags <= {"div", "strong", "table", "thead", "tbody", "tr", "th", "td"}


def test_any_bad_argument_is_an_input_error(desk, monkeypatch):
    """Each parameter in turn is given things that it can't be."""
    monkeypatch.chdir(desk.folder)
    job, results = desk.job(LIVES), desk.run(LIVES)
    calls = {
        seriatim.run: {"job": job},
        seriatim.check: {"job": job},
        seriatim.explain: {"job": job, "certificate": "7"},
        seriatim.compare: {"old": results, "new": results},
        seriatim.report: {"results": results},
        seriatim.factors: QUICK,
        seriatim.tables: {},
        seriatim.table: {"name": "MP-2020"},
        seriatim.generate: {"count": 5},
        seriatim.init: {},
        seriatim.bench: {},
        seriatim.Results: {},
    }
    before = snapshot(desk.folder)
    for function, sound in calls.items():
        for name in inspect.signature(function).parameters:
            for bad in object(), -1000.5, float("nan"), [object()], {1: 2}, LIVES, b"x":
                with pytest.raises(InputError):
                    function(**sound | {name: bad})
                    pytest.fail(f"{function.__name__} took {name}={bad!r}")
    with pytest.raises(InputError, match="Did you mean 'form'"):
        results.by("forms")
    assert snapshot(desk.folder) == before
