"""A comparison's folder: write it, and open it again."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import xxhash

from seriatim.batch.manifest import as_json
from seriatim.errors import InputError
from seriatim.results.encoding import Entries, is_intact, write_parquet, write_whole
from seriatim.results.folder import FORMAT, MANIFEST, Results, kind_of, read_manifest
from seriatim.results.reading import read_frame

PAGE = "report.html"
_FILES = {
    "lines": "movement.parquet",
    "by_basis": "by_basis.parquet",
    "by_contract": "by_contract.parquet",
    "by_certificate": "by_certificate.parquet",
    "exits": "exits.parquet",
}
_HOLDS = {"run": "a run's results", "movement": "a comparison of two results", "nights": "a comparison of many nights"}


@dataclass(frozen=True)
class Comparison:
    """The frames that a comparison writes, and its manifest."""

    lines: pl.DataFrame
    by_basis: pl.DataFrame
    by_contract: pl.DataFrame | None
    by_certificate: pl.DataFrame
    exits: pl.DataFrame | None
    manifest: dict[str, Any]


Render = Callable[[Comparison], str]
"""Makes a comparison's page."""


def held(kind: str) -> str:
    """What a folder of that kind holds, in words."""
    return _HOLDS.get(kind, "other results")


def check_output(out: Path, kind: str) -> None:
    if (found := kind_of(out)) not in (None, kind):
        raise InputError(f"{out} holds {held(found)}, which the comparison would replace. Give --out another folder.")


def digest(results: Results) -> str:
    """Of all that a comparison reads, so it is the same wherever the results are moved."""
    manifest = results.manifest
    files = {name: entry for name, entry in manifest["files"].items() if "/" in name or name == "rejects.csv"}
    job = [manifest["job"][key] for key in ("valuation_date", "valued_at", "retirement_age", "cells")]
    return xxhash.xxh3_128_hexdigest(json.dumps([job, manifest["totals"], files], sort_keys=True).encode())


def write_comparison(comparison: Comparison, folder: Path, render: Render | None) -> None:
    files: Entries = {}
    for field, name in _FILES.items():
        if (frame := getattr(comparison, field)) is not None:
            files |= write_parquet(folder, name, frame)
    if render:
        files |= write_whole(folder, PAGE, [render(comparison).encode()])
    write_whole(folder, MANIFEST, [as_json(comparison.manifest | {"files": files})])


def opened(folder: Path, kind: str) -> dict[str, Any]:
    """The manifest of a folder that `compare` wrote."""
    manifest = read_manifest(folder)
    if manifest is None or manifest.get("kind") != kind:
        raise InputError(f"{folder} does not hold {held(kind)}. Give the folder that `seriatim compare` wrote.")
    if manifest["format"] > FORMAT:
        raise InputError(f"{folder} is in format {manifest['format']}, from a later Seriatim. Upgrade to open it.")
    return manifest


def proved_frame(folder: Path, manifest: Mapping[str, Any], name: str) -> pl.DataFrame:
    if name not in manifest["files"] or not is_intact(folder / name, manifest["files"][name]):
        raise InputError(f"{folder / name} has changed since it was written, or can't be read. Compare again.")
    return read_frame(folder, name)


def read_comparison(folder: Path) -> Comparison:
    manifest = opened(folder, "movement")

    def frame(field: str) -> pl.DataFrame:
        return proved_frame(folder, manifest, _FILES[field])

    def optional(field: str) -> pl.DataFrame | None:
        return frame(field) if _FILES[field] in manifest["files"] else None

    return Comparison(
        lines=frame("lines"),
        by_basis=frame("by_basis"),
        by_contract=optional("by_contract"),
        by_certificate=frame("by_certificate"),
        exits=optional("exits"),
        manifest=manifest,
    )
