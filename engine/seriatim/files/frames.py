"""Frames, saved as Parquet or CSV. A file appears whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import polars as pl
import pyarrow.parquet as pq

from seriatim.errors import InputError


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                yield file
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        advice = "Close it if it is open, or choose" if isinstance(error, PermissionError) else "Choose"
        raise InputError(f"Can't write {path}: {error.strerror or error}. {advice} another place.") from error


def _write_parquet(frames: Iterator[pl.DataFrame], file: BinaryIO) -> None:
    first = next(frames, pl.DataFrame())
    # A dictionary pays for short codes, and is slow for amounts and identifiers.
    codes = [name for name, kind in first.schema.items() if kind == pl.String and name != "certificate"]
    with pq.ParquetWriter(file, first.head(0).to_arrow().schema, use_dictionary=codes) as writer:
        for frame in chain([first], frames):
            if frame.height:
                writer.write_table(frame.to_arrow(), row_group_size=frame.height)


def _write_csv(frames: Iterator[pl.DataFrame], file: BinaryIO) -> None:
    for number, frame in enumerate(frames):
        frame.write_csv(file, include_header=number == 0)


def write(frames: Iterable[pl.DataFrame], path: Path, others: str = "") -> None:
    """`others` names any other kinds of file that the caller offers."""
    writer = {".parquet": _write_parquet, ".csv": _write_csv}.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"Can't tell what kind of file {path} is to be. End its name with .parquet or .csv{others}.")
    with whole_file(path) as file:
        writer(iter(frames), file)
