"""Records that repeat an earlier one, found by a hash of each."""

from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seriatim.batch.pool import on_threads
from seriatim.batch.setup import Partition, Setup
from seriatim.batch.valuation import Stopwatch, Valuation, value_partition
from seriatim.batch.warnings.examples import EXAMPLES, Group, examples
from seriatim.inforce.columns import EVERY_COLUMN
from seriatim.inforce.parsing.common import as_text

Hashes = NDArray[np.uint64]
_TRACED = 1000


def _mixed(bits: Any) -> Any:
    """The mixing step of SplitMix64."""
    for shift, multiplier in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    bits ^= bits >> np.uint64(31)
    return bits


def record_hashes(valuation: Valuation, count: int) -> Hashes:
    """Of a partition's first records as parsed, so that a repeat is found even in a file of another kind."""
    checked = valuation.checked
    hashes: Hashes = as_text(checked.kept["certificate"].head(count)).hash().to_numpy()
    if "contract" in checked.cells:
        contract = as_text(checked.cells["contract"].head(count))
        hashes = np.where(contract.is_null().to_numpy(), hashes, _mixed(hashes) ^ contract.hash().to_numpy())
    for number, (name, column) in enumerate(checked.records._asdict().items()):
        if column.size:
            # Twelve times a monthly benefit may differ from the yearly one in its last bit.
            bits = column[:count].astype(np.float64).round(6).view(np.uint64)
            salted = _mixed(hashes ^ bits ^ _mixed(np.array([number + 1], np.uint64)))
            hashes = np.where(column[:count] == EVERY_COLUMN[name].empty, hashes, salted)
    if valuation.census:
        from seriatim.batch.warnings.members import member_hashes

        hashes = _mixed(hashes) ^ member_hashes(valuation)[:count]
    return hashes


def find_repeats(setup: Setup, hashes: bytearray) -> Group:
    """Only hashes were kept, so the records are read again as far as the first few repeats."""
    ordered = np.frombuffer(hashes, np.uint64)
    ordered.sort()
    same = ordered[1:] == ordered[:-1]
    repeats = Group(int(np.count_nonzero(same)))
    if not repeats.records:
        return repeats
    traced = ordered[1:][same][:_TRACED]

    def trace(partition: Partition) -> tuple[Valuation, NDArray[np.intp], Hashes]:
        valuation = value_partition(setup, partition, Stopwatch())
        each = record_hashes(valuation, partition.rows)
        indexes = np.flatnonzero(np.isin(each, traced) & (valuation.values.fault == 0))
        return valuation, indexes, each[indexes]

    first: dict[int, tuple[int, int]] = {}
    with closing(on_threads(trace, setup.partitions(), setup.job.workers)) as traces:
        for valuation, indexes, keys in traces:
            portions = valuation.checked.portions
            for index, key in zip(indexes.tolist(), keys.tolist(), strict=True):
                file = portions.holding(index).file
                if key not in first:
                    first[key] = file, portions.line(index)
                    continue
                other, line = first[key]
                place = f"line {line}" + ("" if other == file else f" of {setup.extracts[other].source.name}")
                repeats.examples.append(examples(valuation, [index], "")[0] | {"value": f"same as {place}"})
                if len(repeats.examples) == min(EXAMPLES, repeats.records):
                    return repeats
    return repeats
