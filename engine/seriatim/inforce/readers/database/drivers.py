"""Running a query once, read-only, and streaming its rows. Each kind of database needs its own care."""

import contextlib
import importlib
import os
import re
import threading
from collections.abc import Generator, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from seriatim.errors import InputError
from seriatim.files.settings import Section
from seriatim.inforce.readers.database import address
from seriatim.inforce.readers.database.query import Query
from seriatim.inforce.readers.loose_types import KIND, LITERAL

_NAMES = {"postgresql": "PostgreSQL", "sqlite": "SQLite", "duckdb": "DuckDB"}
_INSTALL = "Install it with: pip install 'seriatim[database]'"
_BATCH_BYTES = 4_000_000
_BATCH_ROWS = 32_768
# With libpq's own settings, a server that has vanished is waited for during hours. The address can override these.
_PATIENCE = ("connect_timeout=30", "keepalives_idle=60", "keepalives_interval=10", "keepalives_count=6")
# quote() would end a text at a NUL.
_LITERAL = "quote(CASE WHEN typeof({0}) = 'text' AND instr({0}, char(0)) THEN CAST({0} AS BLOB) ELSE {0} END)"
_SOUND_URL = re.compile(r"\w+://([^@/?]*@)?[^@/?]*(/[^@?]*)?(\?.*)?", re.DOTALL)
_LOST = re.compile(r"(?i)closed the connection|terminating connection|connection (reset|timed|to server was)|EOF det")


def _batches(cursor: Any) -> Iterator[Any]:
    """The first has no rows, so that a result with none still has its columns."""
    reader = cursor.fetch_record_batch()
    yield pa.RecordBatch.from_pylist([], schema=reader.schema)
    yield from reader


def _patient(uri: str) -> str:
    if not address.SCHEME.match(uri):
        return " ".join([*_PATIENCE, uri])
    if not _SOUND_URL.fullmatch(uri):  # libpq would take a piece of the password for the host's name, and look it up
        raise InputError(
            "The address of the database has an @, / or ? in its user name or password. Write them as %40, %2F and "
            "%3F, or take the password from the environment, as in postgresql://USER:${PASSWORD}@HOST/NAME."
        )
    place, _, settings = uri.partition("?")
    return f"{place}?{'&'.join(filter(None, [*_PATIENCE, settings]))}"


def _from_postgresql(cursor: Any, query: Query) -> Iterator[Any]:
    cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
    cursor.execute("SET LOCAL client_encoding = 'UTF8'")
    cursor.execute("SET LOCAL synchronize_seqscans = off")  # or a large table's rows may start anywhere
    # The driver holds the whole result of a statement that has a parameter. So the date is bound to a setting instead.
    day = query.valuation_date.isoformat()
    cursor.execute("SELECT scale(1::money::numeric), set_config('seriatim.valuation_date', $1, true)", [day])
    money_places = cursor.fetchall()[0][0]
    cursor.adbc_statement.set_options(**{"adbc.postgresql.batch_size_hint_bytes": str(_BATCH_BYTES)})
    sql, _ = query.statement("(current_setting('seriatim.valuation_date')::date)")
    cursor.execute(sql + "\n/**/")  # the driver adds a bracket, which a last comment would swallow
    for batch in _batches(cursor):
        for at, field in enumerate(batch.schema):
            kind = (field.metadata or {}).get(b"POSTGRESQL:type")
            if kind == b"bpchar":  # char(n), whose padding is no part of its value
                batch = batch.set_column(at, field.name, pc.ascii_rtrim(batch.column(at), " "))
            elif kind == b"money":  # which comes as a count of cents
                cents = batch.column(at).cast(pa.decimal128(38, 0))
                batch = batch.set_column(at, field.name, cents.view(pa.decimal128(38, money_places)))
        yield batch


def _from_sqlite(cursor: Any, query: Query) -> Iterator[Any]:
    """Each value is fetched as its literal. The driver would give a column one type, and round numbers to fit it."""
    cursor.execute("PRAGMA query_only = ON")
    cursor.execute("BEGIN")
    sql, count = query.statement("?1")
    parameters = [query.valuation_date.isoformat()] if count else None
    cursor.execute(f"SELECT * FROM ({sql}\n) LIMIT 0", parameters)
    names = cursor.fetch_arrow_table().schema.names
    # SQLite tells repeated names apart by a number, which would hide that there are two.
    names = [first if (first := re.sub(r":\d+$", "", name)) in names else name for name in names]
    schema = pa.schema(pa.field(name, pa.string(), metadata={KIND: LITERAL}) for name in names)
    columns = [f"c{at}" for at in range(len(names))]
    literals = ", ".join(_LITERAL.format(column) for column in columns)
    cursor.adbc_statement.set_options(**{"adbc.sqlite.query.batch_rows": str(_BATCH_ROWS)})
    cursor.execute(f"WITH seriatim_({', '.join(columns)}) AS ({sql}\n) SELECT {literals} FROM seriatim_", parameters)
    for batch in _batches(cursor):
        yield pa.RecordBatch.from_arrays([column.cast(pa.string()) for column in batch.columns], schema=schema)


def _from_another(cursor: Any, query: Query) -> Iterator[Any]:
    """Not every database has a read-only transaction, but none lets a subquery change a table."""
    from adbc_driver_manager import Error

    sql, count = query.statement("?")
    try:
        cursor.execute("START TRANSACTION READ ONLY")
    except Error:
        sql = f"SELECT * FROM ({sql}\n) records"
        for option in {"adbc.connection.readonly": "true"}, {"adbc.connection.autocommit": "false"}:
            with contextlib.suppress(Error):
                cursor.connection.adbc_connection.set_options(**option)
    cursor.execute(sql, [query.valuation_date] * count or None)
    yield from _batches(cursor)


class Database:
    """A query's rows, as a spool's feed. Nothing connects until they are asked for."""

    def __init__(self, query: Query) -> None:
        self._query, self.name = query, query.name
        self._cursor: Any = None
        self._connected, self._closing = False, threading.Lock()
        self._uri = address.expanded(query.database)
        self._options = {
            key: address.VARIABLE.sub(lambda match: address.from_environment(match[1]), value)
            for key, value in query.options.items()
        }
        scheme = address.SCHEME.match(self._uri)
        driver = query.driver or (scheme[1].lower() if scheme else "")
        self._driver = "postgresql" if driver == "postgres" else driver
        if not self._driver.isidentifier() or self._driver in ("http", "https", "file"):
            raise InputError(
                f"{self.name} does not say what kind of database it is. Start it with postgresql:// or sqlite:///, "
                'or name an ADBC driver beside it, as in driver = "postgresql".'
            )
        if not find_spec("adbc_driver_manager") or (self._driver in ("postgresql", "sqlite") and not self._package):
            raise InputError(f"Reading records from a database needs ADBC. {_INSTALL}")
        if self._driver == "postgresql":
            self._uri = _patient(self._uri)
        elif self._driver == "sqlite":
            self._uri = f"{self._file().as_uri()}?mode=ro"
        elif self._driver == "duckdb" and not self._uri.startswith((":memory:", "md:")):
            self._uri, self._options = str(self._file()), self._options | {"access_mode": "READ_ONLY"}
        self.description = f"a query on {_NAMES.get(self._driver, self._driver)}"
        self.details = {"query": query.described()["query"]}

    @property
    def _package(self) -> str | None:
        return name if find_spec(name := f"adbc_driver_{self._driver}") else None

    def _file(self) -> Path:
        """An embedded database's file. Its driver would start from the working folder, and make any that is missing."""
        written = re.sub(r"^\w+:///", "", self._uri).replace("{date}", self._query.valuation_date.isoformat())
        section = Section({"path": written or "."}, "The job", self._query.folder)
        path = None if address.SCHEME.match(written) else section.path("path")
        if path is None or not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a long name)
            raise InputError(
                f"There is no {_NAMES[self._driver]} file at {self.name}. Write {self._driver}:/// and then its path, "
                "which is relative to the job file. A path from the root makes a fourth slash."
            )
        return path.absolute()

    def _open(self) -> Any:
        from adbc_driver_manager import AdbcDatabase

        if not self._package:
            return AdbcDatabase(driver=self._driver, uri=self._uri, **self._options)
        module = importlib.import_module(self._package)
        if self._driver == "duckdb":  # whose own connect takes no options
            keys = {"entrypoint": "duckdb_adbc_init", "path": self._uri}
            return AdbcDatabase(driver=module.driver_path(), **keys, **self._options)
        connect = module.connect
        return connect(self._uri, db_kwargs=self._options) if self._options else connect(self._uri)

    def batches(self) -> Generator[Any]:
        from adbc_driver_manager import AdbcConnection, dbapi

        read = {"postgresql": _from_postgresql, "sqlite": _from_sqlite}.get(self._driver, _from_another)
        with contextlib.ExitStack() as opened:
            database = opened.enter_context(self._open())
            # Each kind begins its own transaction, and none commits it.
            connection = opened.enter_context(dbapi.Connection(database, AdbcConnection(database), autocommit=True))
            self._cursor, self._connected = opened.enter_context(connection.cursor()), True
            try:
                yield from read(self._cursor, self._query)
            finally:
                with self._closing:
                    self._cursor = None

    def cancel(self) -> None:
        with self._closing, contextlib.suppress(Exception):  # not every driver can
            if self._cursor:
                self._cursor.adbc_cancel()

    def failure(self, error: Exception, rows: int) -> str:
        words = re.split(r"Query was:|\nLINE \d+:|\nquery:", str(error))[0]
        cause = " ".join(address.scrubbed(words, self._query.secrets()).split())[:600].rstrip(".")
        cause = re.sub(r"^[A-Z_]+: |\[(libpq|SQLite)\] |Failed to \w+( query)?: |ERROR: ", "", cause)
        if not self._connected and not self._package and "NOT_FOUND" in words:
            return (
                f"No ADBC driver called {self._driver} is installed, and {self.name} needs it. "
                f"Check the name, and install the driver: most are on PyPI as adbc-driver-NAME."
            )
        if not self._connected:
            return f"{self.name} can't be reached ({cause}). Check the address, the password and the server."
        if _LOST.search(words):
            return (
                f"The connection to {self.name} was lost after {rows:,} rows ({cause}). "
                "Any earlier results are unchanged. Run again, which reads the rows afresh."
            )
        return (
            f"The query on {self.name} failed{f' after {rows:,} rows' if rows else ''} ({cause}). "
            "Any earlier results are unchanged. It must be one SELECT, which only reads."
        )
