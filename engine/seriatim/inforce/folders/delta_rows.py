"""A Delta table whose records are not simply those of its files, read by the deltalake library."""

from collections.abc import Generator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pyarrow as pa

from seriatim.errors import InputError
from seriatim.inforce.folders.delta import EXPORT, NeedsLibraryError


class DeltaRows:
    """A spool's feed. It reads the version whose log was examined, whatever is committed meanwhile."""

    def __init__(self, table: Path, need: NeedsLibraryError) -> None:
        if not find_spec("deltalake"):
            raise InputError(
                f"The Delta table {table} uses {need.feature}. Reading it needs the deltalake library. "
                "Install it with: pip install 'seriatim[delta]'"
            )
        self._table, self._need = table, need
        self.name, self.description = str(table), f"version {need.version} of a Delta table"
        self.details: dict[str, Any] = {"version": need.version}

    def batches(self) -> Generator[Any]:
        from deltalake import DeltaTable, QueryBuilder

        engine = QueryBuilder()
        engine.execute("SET datafusion.execution.target_partitions = 1")  # or the rows come in no fixed order
        engine.register("records", DeltaTable(self._table.resolve(), version=self._need.version))
        reader = pa.RecordBatchReader.from_stream(engine.execute("SELECT * FROM records"))
        yield pa.RecordBatch.from_pylist([], schema=reader.schema)
        yield from reader

    def cancel(self) -> None:
        """No batch takes long."""

    def failure(self, error: Exception, rows: int) -> str:
        cause = str(error).strip().partition("\n")[0][:300]
        return (
            f"The Delta table {self._table} uses {self._need.feature}, and deltalake can't read it ({cause}). {EXPORT}"
        )
