"""A study's rows, dealt into piles on the disk by certificate, so that a life's rows meet and memory stays flat."""

import math
import threading
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from seriatim.analysis.experience.rows import keys_of

ROWS_IN_A_PILE = 125_000
_MOST_PILES = 4096


class Piles:
    """Each frame that is dealt becomes a file, with one record batch for each pile."""

    def __init__(self, folder: Path, rows: float) -> None:
        """`rows` is about how many there will be."""
        self.count = min(max(math.ceil(rows / ROWS_IN_A_PILE), 1), _MOST_PILES)
        self._folder, self._numbers, self._lock = folder, list[int](), threading.Lock()

    def pile_of(self, keys: pl.Series) -> NDArray[np.uint16]:
        # Lives are later told apart by the top bits of the same hash.
        return np.asarray(((keys.hash().to_numpy() & 0xFFFFFFFF) * self.count) >> 32, np.uint16)

    def deal(self, number: int, rows: pl.DataFrame) -> None:
        if rows.is_empty():
            return
        piles = self.pile_of(keys_of(rows))
        # A slice of text in Arrow's oldest format carries only its own bytes.
        table = rows[np.argsort(piles, kind="stable")].rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
        (batch,) = table.to_batches()
        sizes = np.bincount(piles, minlength=self.count)
        with pa.ipc.new_file(str(self._folder / str(number)), batch.schema) as writer:
            for end, size in zip(np.cumsum(sizes).tolist(), sizes.tolist(), strict=True):
                writer.write_batch(batch.slice(end - size, size))
        with self._lock:
            self._numbers.append(number)

    def gather(self, pile: int) -> pl.DataFrame:
        """In the order of the input."""
        shares = []
        for number in sorted(self._numbers):
            with pa.OSFile(str(self._folder / str(number))) as file:
                shares.append(pa.Table.from_batches([pa.ipc.open_file(file).get_batch(pile)]))
        if not shares:
            return pl.DataFrame()
        return pl.DataFrame(pa.concat_tables(shares, promote_options="default").combine_chunks())
