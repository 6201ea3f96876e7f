"""Find certificates among many, without the cost of a join's own table for each partition."""

from itertools import count

import numpy as np
import polars as pl

from seriatim.inforce.parsing.common import trimmed
from seriatim.inforce.source import Indexes


def without_zeros(certificates: pl.Series) -> pl.Series:
    """As they would be if they had been kept as integers."""
    text = trimmed(certificates)
    return text.str.replace(r"^0+([0-9]+)$", "${1}") if text.str.starts_with("0").any() else text


class CertificateIndex:
    """Their hashes, in order. `doubled` marks each row that is the first of several with its certificate."""

    def __init__(self, keys: pl.Series) -> None:
        self.keys = keys
        for self._seed in count():  # until no two certificates share a hash
            hashes = keys.hash(self._seed).to_numpy()
            self._rows = np.argsort(hashes)
            self._hashes = hashes[self._rows]
            same = np.flatnonzero(self._hashes[1:] == self._hashes[:-1])
            if keys.gather(self._rows[same]).equals(keys.gather(self._rows[same + 1])):
                break
        self.doubled = np.zeros(len(keys) + 1, bool)
        self.doubled[self._rows[same]] = True

    def find(self, keys: pl.Series) -> Indexes:
        """A row for each, which is always the same one of several, or else -1."""
        rows = np.full(len(keys), -1)
        if self.keys.is_empty():
            return rows
        hashes = keys.hash(self._seed).to_numpy()
        order = np.argsort(hashes)  # a search in order stays in the cache
        rows[order] = self._rows.take(np.searchsorted(self._hashes, hashes[order]), mode="clip")
        return np.where((self.keys.gather(rows) == keys).fill_null(False).to_numpy(), rows, -1)
