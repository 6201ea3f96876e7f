"""Valuing the rows of a query on PostgreSQL, against only fetching them. It starts a server of its own.

As a script, this loads the records into a table, or fetches them.
"""

import sys
from pathlib import Path

from workshop import BASIS, SERIATIM

sys.path.append(str(Path(__file__).parents[1] / "tests"))
QUERY = "SELECT * FROM inforce"


def database(shop, count):
    from helpers import postgres

    count //= 2
    if not postgres.programs():
        raise SystemExit("The database benchmark needs PostgreSQL's initdb and pg_ctl. Install PostgreSQL.")
    with postgres.server() as port:
        address, job = postgres.address(port), shop.folder / "database.toml"
        shop.ask("database.py", "load", address, shop.records(count, "benchmark"))
        job.write_text(
            f'valuation_date = 2026-12-31\nrecords = {{ database = "{address}", query = "{QUERY}" }}\n{BASIS}'
        )
        programs = {
            "fetching alone": lambda _: [sys.executable, __file__, "fetch", address],
            "fetching and valuing": lambda out: [*SERIATIM, "run", job, "--out", out],
        }
        shop.race(programs, rounds=1)  # to compile
        return f"{count:,} mixed records in PostgreSQL", shop.race(programs), "fetching alone"


def load(cursor, records):
    """The benefit is NUMERIC, as an administrator would keep it."""
    import polars as pl
    import pyarrow.parquet as pq

    for batch in pq.ParquetFile(records).iter_batches(500_000):
        frame = pl.from_arrow(batch).with_columns(
            pl.col(pl.Categorical, pl.Enum).cast(pl.String), pl.col("benefit").cast(pl.Decimal(12, 2))
        )
        cursor.adbc_ingest("inforce", frame.to_arrow(), mode="create_append")
    cursor.execute("VACUUM (FREEZE, ANALYZE) inforce")
    cursor.execute("CHECKPOINT")


def fetch(cursor):
    """In batches of the size that Seriatim asks for, which is quicker than the driver's own."""
    cursor.adbc_statement.set_options(**{"adbc.postgresql.batch_size_hint_bytes": "4000000"})
    cursor.execute(QUERY)
    for _ in cursor.fetch_record_batch():
        pass


if __name__ == "__main__":
    from adbc_driver_postgresql import dbapi

    with dbapi.connect(sys.argv[2], autocommit=True) as connection, connection.cursor() as cursor:
        {"load": load, "fetch": fetch}[sys.argv[1]](cursor, *sys.argv[3:])
    print("null")
