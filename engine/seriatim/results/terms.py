"""What a result keeps of its records, beside reserves/, so that they can be valued again.

Columns are stored by name, and one that is absent is empty, so later versions can add columns and still read earlier
results. docs/reference/results.md gives the format.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xxhash
from numpy.typing import NDArray

from seriatim.errors import InputError
from seriatim.inforce.columns import EVERY_COLUMN, as_records
from seriatim.kernel.column_loops import leave_out
from seriatim.kernel.records import SEXES, Records
from seriatim.results.encoding import DIGEST, Draft, Entries, from_numpy
from seriatim.results.folder import Results

_GIVEN = ".given"
_Stored = tuple[Any, Any]
"""An Arrow field, and its one cell."""


def _list(name: str, values: Any, metadata: Mapping[str, str] | None = None) -> _Stored:
    """Columns of different lengths share a record batch as the lists in its one row."""
    cell = pa.ListArray.from_arrays(from_numpy(np.array([0, len(values)], np.int32)), values)
    return pa.field(name, cell.type, metadata=metadata), cell


def _narrowed(name: str, values: NDArray[Any]) -> _Stored:
    """Writing a byte costs more than the arithmetic that saves it."""
    if EVERY_COLUMN[name].kind == "date" and values.size:
        origin = values.min()
        if values.max() - origin < 1 << 16:
            days = values.astype(np.uint16)
            days -= origin.astype(np.uint16)
            return _list(name, from_numpy(days), {"origin": str(origin)})
    elif values.dtype == np.float64 and (values[:64].astype(np.float32) == values[:64]).all():
        single = values.astype(np.float32)
        values = single if (single == values).all() else values
    return _list(name, from_numpy(values))


def _stored(name: str, values: NDArray[Any], sound: pl.Series | None, weighted: bool) -> Iterator[_Stored]:
    if sound is not None:
        values = pl.Series(values).filter(sound).to_numpy()
    count = len(values)
    if name == "benefit":  # reserves/ has it to the cent, but times any weight
        rounded = values * 100
        odd = (np.divide(np.rint(rounded, out=rounded), 100, out=rounded) != values) | weighted
        values, given = values[odd], np.packbits(odd, bitorder="little")
    else:
        values, given = leave_out(values, EVERY_COLUMN[name].empty)
    if 0 < len(values) < count:
        yield _list(name + _GIVEN, pa.Array.from_buffers(pa.bool_(), count, [None, pa.py_buffer(given)]))
    if len(values):
        yield _narrowed(name, values)


def write_terms(folder: Path, number: int, records: Records, sound: NDArray[np.bool_] | None) -> Entries:
    """Keep what a part of reserves/ lacks of its records. `sound` says which were valued, or is None if all."""
    mask = None if sound is None else pl.Series(sound)
    columns = ((name, array) for name, array in records._asdict().items() if name not in ("basis", "sex"))
    weighted = bool(records.weight.size)
    stored = [each for name, array in columns if array.size for each in _stored(name, array, mask, weighted)]
    schema = pa.schema([field for field, _ in stored])
    with Draft(folder, f"terms/part-{number:08d}.arrow") as draft, pa.ipc.new_file(draft, schema) as writer:
        writer.write_batch(pa.RecordBatch.from_arrays([cell for _, cell in stored], schema=schema))
    return draft.entries


def proved_content(results: Results, name: str) -> bytes:
    """A file of the results, proved against their manifest."""
    path, entry = results.folder / name, results.manifest["files"].get(name)
    if entry is None:
        raise InputError(f"{results.folder} has no {name}, so it can't be valued again. Run its job again.")
    advice = "Restore it from a copy, or run its job again."
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}. {advice}") from None
    if xxhash.xxh3_128_hexdigest(content) != entry[DIGEST]:
        raise InputError(f"{path} has changed since it was written. {advice}")
    return content


def too_new(results: Results, name: str) -> InputError:
    return InputError(f"{results.folder} uses {name!r}, from a later Seriatim. Upgrade to value it again.")


def part_numbers(results: Results) -> list[int]:
    names = (name for name in results.manifest["files"] if name.startswith("reserves/"))
    return sorted(int(Path(name).stem.removeprefix("part-")) for name in names)


def _codes(labels: Any, names: Sequence[str]) -> NDArray[Any]:
    """From an Arrow column that was read with its dictionary, so that each name is looked up once."""
    labels = labels.combine_chunks()
    codes = np.array([*map(names.index, labels.dictionary.to_pylist()), -1], np.int32)
    return codes.take(pl.Series(labels.indices).fill_null(-1).to_numpy())


def read_terms(results: Results, number: int, also: Sequence[str] = ()) -> tuple[Records, pl.DataFrame]:
    """A part's records as they were valued, and beside them the columns of reserves/ that `also` names."""
    content, coded = proved_content(results, f"reserves/part-{number:08d}.parquet"), ["basis", "sex"]
    reserves = pl.read_parquet(content, columns=list(dict.fromkeys(("benefit", *also))))
    labels = pq.ParquetFile(pa.py_buffer(content), read_dictionary=coded).read(coded, use_threads=False)
    columns = {
        "basis": _codes(labels["basis"], list(results.manifest["job"]["bases"])),
        "sex": _codes(labels["sex"], SEXES),
        "benefit": reserves["benefit"].to_numpy(),
    }
    if reserves.is_empty():
        return as_records(columns), reserves.select(also)
    batch = pa.ipc.open_file(pa.py_buffer(proved_content(results, f"terms/part-{number:08d}.arrow"))).get_batch(0)
    for field in batch.schema:
        name = field.name
        if name.removesuffix(_GIVEN) not in Records._fields:
            raise too_new(results, name.removesuffix(_GIVEN))
        if name.endswith(_GIVEN):
            continue
        values = pl.Series(batch[name].values).to_numpy().astype(EVERY_COLUMN[name].dtype)
        values += int((field.metadata or {}).get(b"origin", 0))
        if name + _GIVEN in batch.schema.names:
            whole = np.full(len(reserves), columns.get(name, EVERY_COLUMN[name].empty), values.dtype)
            whole[np.flatnonzero(pl.Series(batch[name + _GIVEN].values).to_numpy())] = values
            values = whole
        columns[name] = values
    return as_records(columns), reserves.select(also)
