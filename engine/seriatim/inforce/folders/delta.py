"""Tables that keep their old files beside their current ones: Delta, whose log is read, and Iceberg and Hudi.

A Delta table that is only a list of Parquet files needs no extra, and is read as those files. Any other is left to
the deltalake library, in delta_rows.py. The table decides which, so installing the library changes no result.
"""

import json
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow.parquet as pq

from seriatim.errors import InputError
from seriatim.files.text import read_bytes
from seriatim.inforce.folders.folder_columns import FolderColumn

LOG = "_delta_log"
LARGEST_LOG_FILE = 1_000_000_000
EXPORT = "Export its current records to plain Parquet or CSV in another folder, and name that."
_COMMIT = re.compile(r"([0-9]{20})\.json")
_CHECKPOINT = re.compile(r"([0-9]{20})\.checkpoint(?:\.[0-9]{10}\.([0-9]{10})|\.[0-9a-f-]{36})?\.(?:parquet|json)")
_ICEBERG_METADATA = re.compile(r"(v[0-9]+|[0-9]+-[0-9a-f-]+)(\.gz)?\.metadata\.json(\.gz)?")
_FIELDS = ("add.path", "add.partitionValues", "add.deletionVector", "sidecar.path", "metaData", "protocol")
# Features that leave the listed files and their columns as they are. The first two, if used, need the library.
_HARMLESS_FEATURES = (
    "deletionVectors",
    "columnMapping",
    "timestampNtz",
    "typeWidening",
    "v2Checkpoint",
    "vacuumProtocolCheck",
    "variantType",
    "variantShredding",
)
Action = Mapping[str, Any]


class NeedsLibraryError(InputError):
    """A table's files can't be read one by one. Its message is for a job that names only some of them."""

    def __init__(self, table: Path, feature: str, version: int) -> None:
        super().__init__(f"The Delta table {table} uses {feature}. It can be read only whole: name its own folder.")
        self.feature, self.version = feature, version


def table_kind(folder: Path) -> str | None:
    """The kind of table whose top folder this is, if it is one."""
    if os.path.lexists(folder / LOG):
        return "Delta"
    if os.path.lexists(folder / ".hoodie"):
        return "Hudi"
    try:
        names = [path.name for path in (folder / "metadata").iterdir()]
    except OSError:
        return None
    return "Iceberg" if any(_ICEBERG_METADATA.fullmatch(name) for name in names) else None


def unreadable_table(table: Path, kind: str) -> InputError:
    return InputError(
        f"{table} is an Apache {kind} table. It keeps replaced and deleted records beside the current ones, "
        f"and Seriatim can't tell them apart. {EXPORT}"
    )


def _actions(path: Path) -> list[Action]:
    if path.suffix == ".json":
        lines = [line for line in read_bytes(path, LARGEST_LOG_FILE).splitlines() if line.strip()]
        if not lines:  # as a failed copy leaves it. The version before would pass for this one
            raise ValueError(f"{path.name} is empty")
        return [json.loads(line) for line in lines]
    with pq.ParquetFile(path) as file:
        return list(file.read(columns=_FIELDS).to_pylist())


def _history(table: Path) -> Iterator[tuple[int, list[Action]]]:
    """The latest whole checkpoint, if there is one, and then each later commit, with their versions."""
    commits: dict[int, Path] = {}
    checkpoints: defaultdict[tuple[int, int, str], list[Path]] = defaultdict(list)
    for path in sorted((table / LOG).iterdir()):
        if commit := _COMMIT.fullmatch(path.name):
            commits[int(commit[1])] = path
        elif checkpoint := _CHECKPOINT.fullmatch(path.name):
            checkpoints[int(checkpoint[1]), int(checkpoint[2] or 1), "" if checkpoint[2] else path.name].append(path)
    whole = max((key for key, files in checkpoints.items() if len(files) == key[1]), default=None)
    if whole:
        actions = [action for path in checkpoints[whole] for action in _actions(path)]
        sidecars = [Path(unquote(action["sidecar"]["path"])).name for action in actions if action.get("sidecar")]
        actions += [action for name in sidecars for action in _actions(table / LOG / "_sidecars" / name)]
        yield whole[0], actions
    latest = max([0, *commits, *(version for version, _, _ in checkpoints)])
    for version in range(whole[0] + 1 if whole else 0, latest + 1):
        if version not in commits:
            raise InputError(f"The log of the Delta table {table} lacks version {version}. Copy the whole table again.")
        yield version, _actions(commits[version])


def _reaches_outside(files: Mapping[str, Action]) -> bool:
    vectors = (file.get("deletionVector") or {} for file in files.values())
    by_path = any(vector.get("storageType") == "p" for vector in vectors)
    return by_path or any(re.match(r"\w+:/|/|\.\./", path) for path in files)


def _obstacle(protocol: Action, metadata: Action, files: Mapping[str, Action]) -> str | None:
    if any(file.get("deletionVector") for file in files.values()):
        return "deletion vectors, so its files still hold records that were deleted"
    if dict(metadata.get("configuration") or {}).get("delta.columnMapping.mode", "none").lower() != "none":
        return "column mapping, so its files do not hold its columns under their present names"
    features = [name.removesuffix("-preview") for name in protocol.get("readerFeatures") or ()]
    unknown = [name for name in features if name not in _HARMLESS_FEATURES]
    if unknown or protocol["minReaderVersion"] > 3:
        return f"a newer feature ({', '.join(unknown) or 'a later protocol'})"
    return None


def current_files(table: Path) -> dict[Path, tuple[FolderColumn, ...]]:
    """The files of a Delta table's latest version, relative to its folder, each with its partition's values."""
    files: dict[str, Action] = {}
    latest: dict[str, Action] = {}
    try:
        for version, actions in _history(table):
            reached = version
            # A commit may remove a file and add it again, in either order.
            for action in actions:
                if action.get("remove"):
                    files.pop(unquote(action["remove"]["path"]), None)
                latest |= {kind: action[kind] for kind in ("protocol", "metaData") if action.get(kind)}
            files |= {unquote(action["add"]["path"]): action["add"] for action in actions if action.get("add")}
        if _reaches_outside(files):
            raise InputError(
                f"The Delta table {table} uses files outside its own folder, as a shallow clone does. {EXPORT}"
            )
        if obstacle := _obstacle(latest["protocol"], latest["metaData"], files):
            raise NeedsLibraryError(table, obstacle, reached)
        names = latest["metaData"].get("partitionColumns") or ()
        return {
            Path(path): tuple(FolderColumn(name, dict(file["partitionValues"]).get(name) or None) for name in names)
            for path, file in files.items()
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError, NotImplementedError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).strip().partition("\n")[0]
        raise InputError(
            f"The log of the Delta table {table} can't be read ({cause}), so its current files are not known. "
            "Copy the whole table again."
        ) from None
