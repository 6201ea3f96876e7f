"""Records from a query. The same records in a file give the figures to agree with."""

import json
import os
import pickle
import sqlite3
import subprocess
import sys
import traceback
import zipfile
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pytest
from adbc_driver_postgresql import dbapi
from polars.testing import assert_frame_equal

import seriatim
from helpers import postgres
from helpers.desk import BASIS, HEADER, block, snapshot
from seriatim.batch import runner
from seriatim.batch.job import load_job
from seriatim.inforce.readers.database import address, drivers
from seriatim.inforce.readers.loose_types import storable
from seriatim.inforce.readers.row_digest import RowDigest

LIFE = "'M' AS sex, '1950-01-31' AS birth_date"
MANY = f"SELECT n AS certificate, {LIFE}, 1000 + n % 7 AS benefit FROM generate_series(1, {{}}) n"
PIECES = ("Xq7", "zebra")


def job(desk, database, query="SELECT * FROM inforce", keys="", more=""):
    records = f"{{ database = {json.dumps(database)}, query = {json.dumps(query)}{more} }}"
    return desk.write(
        "query.toml", f'valuation_date = 2026-12-31\noutput = "out"\nrecords = {records}\n{keys}\n{BASIS}'
    )


def benefits(results):
    return dict(results.reserves.select(pl.col("certificate").cast(pl.String), "benefit").collect().rows())


@pytest.fixture(scope="module")
def port():
    if not postgres.programs():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    with postgres.server() as port:
        yield port


@contextmanager
def connected(port):
    with dbapi.connect(postgres.address(port), autocommit=True) as connection, connection.cursor() as cursor:
        yield cursor


@pytest.fixture
def url(port):
    frame = block(3000).with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
    with connected(port) as cursor:
        cursor.adbc_ingest("inforce", frame.to_arrow(), mode="replace")
        cursor.execute("ALTER TABLE inforce ALTER benefit TYPE numeric(14, 3), ALTER sex TYPE char(5)")
    return postgres.address(port)


def lite(desk, rows, columns=HEADER, name="my #1.db"):
    with closing(sqlite3.connect(desk.folder / name)) as connection, connection:
        connection.execute(f"CREATE TABLE inforce({columns})")
        connection.executemany(f"INSERT INTO inforce VALUES ({','.join('?' * len(rows[0]))})", rows)
    return f"sqlite:///{name}"


def test_postgresql_gives_what_a_file_does(desk, url):
    wanted = desk.run(block(3000), out="file")
    path = job(desk, url, "SELECT * FROM inforce ORDER BY 1; -- all", "partition_size = 700")
    results = seriatim.run(path)
    assert_frame_equal(results.reserves.collect(), wanted.reserves.collect(), check_exact=True)
    assert results.manifest["inputs"][0]["query"] == "SELECT * FROM inforce ORDER BY 1; -- all"
    assert desk.command("check", path).returncode == 0
    assert "agrees with the stored reserve" in desk.command("explain", path, "000002999").stdout


def test_sqlite_and_another_driver_give_what_a_file_does(desk):
    frame = block(500)
    wanted = desk.run(frame, out="file").totals
    sqlite = lite(desk, frame.with_columns(pl.col(pl.Date).cast(pl.String)).rows(), ",".join(frame.columns))
    assert seriatim.run(job(desk, sqlite)).totals == wanted
    with duckdb.connect(duck := str(desk.folder / "a.duckdb")) as connection:
        connection.execute("CREATE TABLE inforce AS FROM read_parquet(?)", [str(desk.folder / "records.parquet")])
    dated = "SELECT * FROM inforce WHERE :valuation_date = DATE '2026-12-31'"
    assert seriatim.run(job(desk, duck, dated, more=', driver = "duckdb"')).totals == wanted
    with pytest.raises(seriatim.InputError, match="read-only"):
        seriatim.run(job(desk, duck, "DELETE FROM inforce RETURNING *", more=', driver = "duckdb"'))


@pytest.mark.parametrize("kind", ["postgresql", "sqlite"])
def test_the_valuation_date_is_bound(desk, request, kind):
    database = request.getfixturevalue("url") if kind == "postgresql" else lite(desk, [(1, 2, 3, 4)])
    query = f"""SELECT CAST(:valuation_date AS text) || ' :valuation_date;' AS certificate, {LIFE}, 1 AS benefit
        WHERE :valuation_date > '2027-01-01' -- it's :valuation_date; ?"""
    assert benefits(seriatim.run(job(desk, database, query), date="2027-03-04")) == {"2027-03-04 :valuation_date;": 1}
    assert seriatim.run(job(desk, database, query)).totals["read"] == 0


def test_postgresql_streams_a_query_that_has_the_date(desk, url, monkeypatch):
    monkeypatch.setattr(drivers, "_BATCH_BYTES", 10_000)
    (query,) = load_job(job(desk, url, "SELECT * FROM inforce WHERE birth_date < :valuation_date")).records
    sizes = [len(batch) for batch in drivers.Database(query).batches()]
    assert sum(sizes) == 3000 and max(sizes) < 300


@pytest.mark.parametrize(
    ("value", "wanted"),
    [("1.234::numeric", 1.23), ("12.5::money", 12.5), ("1234.56::real", 1234.56), ("10000 / 3.0", 3333.33)],
)
def test_a_number_is_never_read_by_the_habits_of_text(desk, url, value, wanted):
    query = f"SELECT 12345678901234567891::numeric(24, 2) AS certificate, {LIFE}, {value} AS benefit"
    results = seriatim.run(job(desk, url, query, '[layout]\ndecimal = ","'))
    assert benefits(results) == {"12345678901234567891": pytest.approx(wanted, abs=0.005)}


def test_what_is_no_number_or_date_is_a_reject(desk, url):
    query = """SELECT *, 'M' AS sex FROM (VALUES
        ('a', '1950-01-31'::timestamp, 5.0, NULL::date), ('b', 'infinity', 5, NULL), ('c', '1950-01-31', 'NaN', NULL),
        ('d', '1950-01-31', 5, 'infinity'), ('e', '1950-01-31', NULL, NULL)
        ) t(certificate, birth_date, benefit, end_date)"""
    results = seriatim.run(job(desk, url, query, "max_rejects = 9"))
    assert list(benefits(results)) == ["a"]
    assert (desk.out / "rejects.csv").read_text().count("infinity") == 2
    results = seriatim.run(job(desk, url, query, 'max_rejects = 9\n[layout]\nempty_dates = ["infinity"]'))
    assert list(benefits(results)) == ["a", "d"]


def test_formulas_see_numbers_and_dates(desk, url):
    query = f"""SELECT n AS certificate, {LIFE}, 1.125 AS base, 10::money AS extra, gone::date,
        '2020-01-01'::date AS cut FROM (VALUES (1, '2019-12-31'), (2, '2020-02-29')) t(n, gone)"""
    keys = '[layout]\nexclude = "gone < cut"\n[layout.formulas]\nbenefit = "8 * base + extra"'
    assert benefits(seriatim.run(job(desk, url, query, keys))) == {"2": 19}


def test_an_endless_date_can_label_a_cell(desk, url):
    query = f"""SELECT n AS certificate, {LIFE}, 5 AS benefit, reviewed::date
        FROM (VALUES (1, 'infinity'), (2, '2020-02-29')) t(n, reviewed)"""
    results = seriatim.run(job(desk, url, query, 'cells = ["reviewed"]\npartition_size = 1'))
    assert results.reserves.collect()["reviewed"].to_list() == ["infinity", "2020-02-29"]


@pytest.mark.parametrize("size", [1, 2, 100])
def test_sqlite_keeps_each_value_whatever_its_neighbours(desk, monkeypatch, size):
    monkeypatch.setattr(drivers, "_BATCH_ROWS", size)
    values = {1: 100, 2: 200, 2**60 + 1: 1234567.89, "O'Hara": "1.234,50", "NULL": 1.25, b"blob": 2.125, 7.0: 7}
    database = lite(desk, [(name, "M", "1950-01-31", value) for name, value in values.items()])
    results = seriatim.run(job(desk, database, keys=f'partition_size = {size}\n[layout]\ndecimal = ","'))
    wanted = {"1": 100, "2": 200, str(2**60 + 1): 1234567.89, "O'Hara": 1234.5, "NULL": 1.25, "blob": 2.125, "7": 7}
    assert benefits(results) == pytest.approx(wanted, abs=0.0051)


def test_sqlite_text_does_not_end_at_a_nul(desk):
    database = lite(desk, [(1, "M", "1950-01-31", "12\x0034"), (2, "M", "1950-01-31", "1234")])
    assert benefits(seriatim.run(job(desk, database, keys="max_rejects = 1"))) == {"2": 1234}


def test_every_reading_sees_the_same_rows(desk, url):
    """The order of day and month takes a second reading, and the repeat a third. The query differs each time."""
    query = """SELECT clock::text AS certificate, 'M' AS sex, day AS birth_date, 5 AS benefit
        FROM clock_timestamp() clock, unnest(ARRAY['01/02/1950', '01/02/1950', '13/02/1950']) day"""
    results = seriatim.run(job(desk, url, query, "partition_size = 1"))
    assert len(benefits(results)) == 1 and results.totals["valued"] == 3
    assert "repeats an earlier record" in str(results.manifest["warnings"])


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM inforce RETURNING *",
        "WITH gone AS (DELETE FROM inforce RETURNING *) SELECT * FROM gone",
        "COMMIT; DELETE FROM inforce",
        "DROP TABLE inforce",
    ],
)
def test_a_query_that_writes_fails(desk, url, query):
    for database, count in (url, 3000), (lite(desk, [(1, "M", "1950-01-31", 5)]), 1):
        with pytest.raises(seriatim.InputError, match="one SELECT"):
            seriatim.run(job(desk, database, query))
        assert seriatim.run(job(desk, database)).totals["read"] == count


@pytest.mark.parametrize(
    ("ending", "message"),
    [("pg_terminate_backend(pg_backend_pid())", "was lost after"), ("1 / (n - 150000) = 0", "division by zero")],
)
def test_a_failure_midway_leaves_earlier_results_whole(desk, url, ending, message):
    seriatim.run(job(desk, url))
    before = snapshot(desk.out)
    query = f"{MANY.format(200_000)} WHERE CASE WHEN n = 150000 THEN {ending} ELSE true END"
    done = desk.command("run", job(desk, url, query, "partition_size = 20000"))
    assert done.returncode == 2 and message in done.stderr
    assert snapshot(desk.out) == before


@pytest.mark.parametrize(("change", "reused"), [("benefit", 3), ("benefit + 1", 0)])
def test_a_restart_reuses_only_the_same_rows(desk, monkeypatch, change, reused):
    path = job(desk, lite(desk, [(n, "M", "1950-01-31", 5) for n in range(30)]), keys="partition_size = 10")

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(runner, "write_summaries", interrupt)
        seriatim.run(path)
    with closing(sqlite3.connect(desk.folder / "my #1.db")) as connection, connection:
        connection.execute(f"UPDATE inforce SET benefit = {change} WHERE certificate = 3")
    results = seriatim.run(path)
    assert (results.manifest["reused_partitions"], results.totals["benefit"]) == (reused, 150 if reused else 151)


def digest_of(table, size):
    batches = [storable(batch) for batch in table.to_batches(size)]
    digest = RowDigest(batches[0].schema)
    for batch in batches:
        digest.add(batch)
    return digest.hexdigest()


def test_the_digest_follows_the_rows_and_not_the_batches():
    columns = {
        "text": ["ab", "c", None, "", "é"],
        "number": [1.5, None, 2.0, 0.0, None],
        "flag": [True, False, None, True, True],
        "day": [None, date(2000, 1, 1), None, None, None],
    }
    (digest,) = {digest_of(pa.table(columns), size) for size in (1, 2, 3, 5)}
    others = [{name: values[::-1]} for name, values in columns.items()]
    others += [{"text": ["a", "bc", None, "", "é"]}, {"text": ["ab", "c", "", None, "é"]}]
    assert len({digest, *(digest_of(pa.table(columns | other), 2) for other in others)}) == 7


@pytest.mark.parametrize(
    "database",
    [
        "postgresql://actuary:${SECRET}@127.0.0.1:PORT/postgres",
        "postgresql://127.0.0.1:PORT/postgres?user=actuary&password=${SECRET}",
        "host=127.0.0.1 port=PORT password=${SECRET} user=actuary dbname=postgres",
        "host=127.0.0.1 port=PORT password='${SECRET}' user=actuary dbname=postgres",
        "${WHOLE}",
        postgres.address("PORT"),
    ],
)
def test_no_password_reaches_the_results(desk, port, url, monkeypatch, database):
    monkeypatch.setenv("SECRET", postgres.PASSWORD)
    monkeypatch.setenv("WHOLE", url)
    path = job(desk, database.replace("PORT", str(port)), more=', driver = "postgresql"')
    seriatim.report(seriatim.run(path), out=desk.folder / "report")
    with zipfile.ZipFile(desk.folder / "report/report.xlsx") as workbook:
        sheets = b"".join(map(workbook.read, workbook.namelist()))
    assert b"FROM inforce" in sheets and b"FROM inforce" in (desk.out / "report.html").read_bytes()
    loaded = load_job(path)
    for written in *snapshot(desk.out).values(), sheets, pickle.dumps(loaded), repr(loaded).encode():
        assert b"zebra" not in written


@pytest.mark.parametrize(
    "database",
    [
        "postgresql://actuary:Xq7zebra@127.0.0.1:PORT/postgres",
        "postgresql://actuary:Xq7%zebra@127.0.0.1:PORT/postgres",
        "postgresql://actuary:Xq7@zebra@127.0.0.1:PORT/postgres",
        "postgresql://actuary:Xq7/zebra@127.0.0.1:PORT/postgres",
        "postgresql://127.0.0.1:PORT/postgres?password=Xq7&zebra",
        "postgresql://127.0.0.1:PORT/postgres?password=Xq7&zebra=1",
        "host=127.0.0.1 port=PORT password=Xq7 zebra",
        "host=127.0.0.1 port=PORT password='Xq7 zebra",
    ],
)
@pytest.mark.parametrize("typed", [True, False])
def test_no_password_reaches_a_message(desk, port, monkeypatch, database, typed):
    monkeypatch.setenv("WHOLE", database := database.replace("PORT", str(port)))
    with pytest.raises(seriatim.InputError) as caught:
        seriatim.check(job(desk, database if typed else "${WHOLE}", more=', driver = "postgresql"'))
    assert caught.value.__context__ is None
    assert not any(piece in "".join(traceback.format_exception(caught.value)) for piece in PIECES)


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("postgresql://me:a@b/c@host:5432/db?sslmode=require", "postgresql://me:***@host:5432/db?sslmode=require"),
        ("postgresql://me@host:5432/db", "postgresql://me@host:5432/db"),
        ("any://host/db?token=a:b@c&d", "any://host/db?token=***"),
        ("any://me:a=b@host/db", "any://me:***"),
        ("me/secret@host", "***@host"),
        ("Server=host;Uid=me;Pwd={a;b};Port=1", "Server=host;Uid=me;Pwd=***"),
    ],
)
def test_how_an_address_is_shown(typed, shown):
    assert address.shown(typed) == shown


@pytest.mark.parametrize(
    ("database", "query", "message"),
    [
        ("sqlite:///absent.db", "SELECT 1", "no SQLite file"),
        ("sqlite:///query.toml", "SELECT * FROM inforce", "not a database"),
        ("sqlite:///${SERIATIM_UNSET}", "SELECT 1", "SERIATIM_UNSET, which is not set"),
        ("inforce.db", "SELECT 1", "what kind of database"),
        ("nosuchdriver://127.0.0.1", "SELECT 1", "No ADBC driver called nosuchdriver"),
        ("sqlite:///a.db", "SELECT '{date}'", ":valuation_date"),
        ("sqlite:///a.db", "SELECT '${PLAN}'", "environment"),
    ],
)
def test_mistakes_are_explained(desk, database, query, message):
    with pytest.raises(seriatim.InputError, match=message):
        seriatim.run(job(desk, database, query))
    assert [path.name for path in desk.folder.iterdir()] == ["query.toml"]


@pytest.mark.parametrize(
    ("scheme", "message"), [("https", "fetches nothing"), ("s3", "fetches nothing"), ("postgresql", "database =")]
)
def test_a_url_is_not_a_path(desk, scheme, message):
    done = desk.command("run", desk.job(), "--records", f"{scheme}://me:zebra@127.0.0.1:{postgres.free_port()}/a.csv")
    assert done.returncode == 2 and message in done.stderr and "zebra" not in done.stderr


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ("", ["--out", "s3://me:zebra@bucket/out"]),
        ('layout = "https://me:zebra@127.0.0.1/layout.toml"', []),
        ('[layout.join]\nfile = "postgresql://me:zebra@127.0.0.1/a"', []),
    ],
)
def test_no_other_path_is_a_url_either(desk, keys, options):
    done = desk.command("run", desk.job(block(5), keys=keys), *options)
    assert done.returncode == 2 and "is a URL" in done.stderr and "zebra" not in done.stderr


def test_the_padding_of_char_is_no_part_of_a_value(desk, url):
    query = f"SELECT 'a'::char(9) AS certificate, {LIFE}, NULL::numeric AS benefit"
    assert seriatim.run(job(desk, url, query, "max_rejects = 1")).rejects["certificate"].to_list() == ["a"]


def test_a_duckdb_file_is_found_from_the_job_and_never_made(desk):
    with duckdb.connect(str(desk.folder / "a.duckdb")) as connection:
        connection.execute(f"CREATE TABLE inforce AS SELECT 1 AS certificate, {LIFE}, 5 AS benefit")
    assert benefits(seriatim.run(job(desk, "duckdb:///a.duckdb"))) == {"1": 5}
    with pytest.raises(seriatim.InputError, match="no DuckDB file"):
        seriatim.run(job(desk, str(desk.folder / "b.duckdb"), more=', driver = "duckdb"'))
    assert not (desk.folder / "b.duckdb").exists()
    lite(desk, [(1, 2, 3, 4)], name="a.db")
    for name, kind in ("a.duckdb", "duckdb"), ("a.db", "sqlite"):
        with pytest.raises(seriatim.InputError, match=f'database = "{kind}:///{name}"'):
            desk.run(name=name)


def test_a_query_can_be_joined_to_a_file(desk, url):
    desk.write("pay.csv", "certificate,benefit\n002,20\n001,10\n")
    query = f"SELECT n::numeric AS certificate, {LIFE} FROM generate_series(1, 2) n"
    assert benefits(seriatim.run(job(desk, url, query, '[layout.join]\nfile = "pay.csv"'))) == {"1": 10, "2": 20}


def test_a_job_is_drafted_from_a_query(desk, port, url, monkeypatch):
    monkeypatch.chdir(desk.folder)
    monkeypatch.setenv("SECRET", postgres.PASSWORD)
    query = f'SELECT 1 AS "Member ID", {LIFE}, 5 AS annual_benefit\nFROM inforce LIMIT 1'
    for folder, database in (
        ("a", lite(desk, [(1, 2, 3, 4)], name="a=b.db")),
        ("b", postgres.address(port, "${SECRET}")),
    ):
        path = seriatim.init(folder, records=database, query=query, date="2026-12-31")
        assert benefits(seriatim.run(path)) == {"1": 5} and "zebra" not in path.read_text()
    with pytest.raises(seriatim.InputError, match="would keep the password"):
        seriatim.init("c", records=url, query=query)


def test_a_missing_extra_is_named(desk, monkeypatch):
    monkeypatch.setitem(sys.modules, "adbc_driver_manager", None)
    with pytest.raises(seriatim.InputError, match=r"seriatim\[database\]"):
        seriatim.run(job(desk, "sqlite:///a.db"))


def test_a_clusters_workers_read_the_rows_that_were_fetched(desk):
    from distributed import LocalCluster

    days = ["01/02/1950"] * 29 + ["13/02/1950"]  # so a worker reads them all again
    path = job(desk, lite(desk, [(n, "M", day, 5) for n, day in enumerate(days)]), keys="partition_size = 10")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        spread = seriatim.run(path, cluster=cluster.scheduler_address, out=desk.folder / "spread")
    assert spread.totals == seriatim.run(path).totals
    assert set(snapshot(spread.folder)) == set(snapshot(desk.out)) > {Path("manifest.json")}


def test_a_plain_job_imports_none_of_this(desk):
    code = f"import seriatim, sys; seriatim.run({str(desk.job(block(5)))!r}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "seriatim.inforce.extract" in modules
    for name in (
        "adbc",
        "deltalake",
        "pyreadstat",
        "readers.database",
        "readers.spool",
        "readers.archive",
        "readers.sas",
    ):
        assert name not in modules
