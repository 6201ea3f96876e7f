"""The files that a job's `records` stand for."""

import os
import re
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from seriatim.errors import InputError
from seriatim.inforce.folders.delta import NeedsLibraryError, current_files, table_kind, unreadable_table
from seriatim.inforce.folders.folder_columns import FolderColumn, folder_column
from seriatim.inforce.folders.walking import Search, Skipped, mode_of, split_pattern
from seriatim.inforce.headers import known
from seriatim.inforce.readers.stream import archive_of
from seriatim.remarks import PassedOver, Remark, Remarks, RunWarning

if TYPE_CHECKING:
    from seriatim.inforce.readers.database.query import Query
    from seriatim.inforce.readers.spool import Spool

_TABLE_SUFFIXES = (".parquet", ".orc", ".avro")
_RECORDS_SUFFIXES = (
    *_TABLE_SUFFIXES,
    ".csv",
    ".tsv",
    ".gz",
    ".zip",
    ".arrow",
    ".feather",
    ".xlsx",
    ".xls",
    ".rpt",
    ".pro",
    ".sas7bdat",
)
_MOST_EXAMINED = 1000


@dataclass(frozen=True)
class RecordsFile:
    """`folders` are the values that its folders' names, or a Delta table's log, give to all of its records.

    A `spool` has the rows of what is not a file: a query, or a Delta table that is read whole.
    """

    path: Path
    folders: tuple[FolderColumn, ...] = ()
    spool: "Spool | None" = None


@dataclass(frozen=True)
class Found:
    files: Sequence[RecordsFile]
    remarks: Sequence[Remark] = ()


class _Tables:
    """The Delta, Iceberg and Hudi tables that a job's files lie in. Each folder and each log is examined once."""

    def __init__(self) -> None:
        self._around: dict[Path, tuple[Path, str] | None] = {}
        self._current: dict[Path, dict[Path, tuple[FolderColumn, ...]]] = {}
        self.read_whole: dict[Path, Spool] = {}

    def around(self, folder: Path) -> tuple[Path, str] | None:
        """The top folder and the kind of the table that a real folder belongs to."""
        if folder not in self._around:
            kind = table_kind(folder)
            self._around[folder] = (folder, kind) if kind else self.around(folder.parent) if folder.name else None
        return self._around[folder]

    def current(self, top: Path, kind: str) -> dict[Path, tuple[FolderColumn, ...]]:
        if kind != "Delta":
            raise unreadable_table(top, kind)
        if top not in self._current:
            self._current[top] = {top / path: values for path, values in current_files(top).items()}
            for path in self._current[top]:
                if not mode_of(path):
                    raise InputError(f"The Delta table {top} lacks its file {path}. Copy the whole table again.")
        return self._current[top]


def _is_partition(folder: Path) -> bool:
    """Whether a `name=value` folder stands beside another of that name, and is not the folder of a job."""
    prefix = folder.name.partition("=")[0] + "="
    try:
        beside = any(other.name.startswith(prefix) and other != folder for other in folder.parent.iterdir())
        return beside and not any(folder.glob("*.toml"))
    except OSError:
        return False


def _named_columns(folder: Path) -> list[FolderColumn]:
    """The `name=value` folders that the job's path ends with, or has further up, where they may be mere labels."""
    columns, adjoining = [], True
    absolute = Path(os.path.abspath(folder))  # noqa: PTH100 (resolving a link would change the names)
    for each in absolute, *absolute.parents:
        column = folder_column(each.name)
        adjoining = adjoining and column is not None
        if column:
            columns.append(replace(column, doubtful=not (adjoining and _is_partition(each))))
    return columns[::-1]


def _search(place: Path, tables: _Tables) -> tuple[Path, Search]:
    """The folder from which the files were found, and the search."""
    (start, pattern), search = split_pattern(place), Search()
    mode = mode_of(start)
    if mode and not pattern and not stat.S_ISDIR(mode):
        return place.parent, Search(files=[place])
    if stat.S_ISDIR(mode):
        search.match(start, pattern or ["**"])
    for folder in search.whole_folders:
        # A table's own log can list files whose names a search sets aside.
        if (table := tables.around(real := folder.resolve())) and table[0] == real:
            try:
                search.files += [folder / path.relative_to(real) for path in tables.current(*table)]
            except NeedsLibraryError as need:
                from seriatim.inforce.folders.delta_rows import DeltaRows
                from seriatim.inforce.readers.spool import Spool

                tables.read_whole[folder] = Spool(DeltaRows(folder, need))
                search.files = [folder, *(path for path in search.files if not path.is_relative_to(folder))]
                search.skipped = [each for each in search.skipped if not each.path.is_relative_to(folder)]
    return start, search


def _files_at(place: Path, tables: _Tables, skipped: list[Skipped]) -> Iterator[tuple[RecordsFile, Path, bool]]:
    """Each file, its real path, and whether the search came to it through a link."""
    start, search = _search(place, tables)
    skipped += search.skipped
    named, real_start, real_folder = _named_columns(start), start.resolve(), cache(Path.resolve)
    for path in sorted(set(search.files)):
        in_real_folder, below = real_folder(path.parent) / path.name, path.relative_to(start)
        # Windows also resolves a name's case and its short form.
        real = path.resolve() if path.is_symlink() or os.name == "nt" else in_real_folder
        columns = (*named, *filter(None, map(folder_column, below.parts[:-1])))
        if spool := tables.read_whole.get(path):
            yield RecordsFile(path, columns, spool), path.resolve(), path.resolve() != real_start / below
            continue
        for spot in dict.fromkeys([in_real_folder, real]):
            table, stored = tables.around(spot.parent), spot.suffix in _TABLE_SUFFIXES
            if not table or (path == place and not stored):
                continue
            if (values := tables.current(*table).get(spot)) is None:
                if path == place:
                    raise InputError(f"{path} is not a current file of the Delta table {table[0]}. Name the table.")
                skipped.append(Skipped(path, "not in the Delta table's current version", by_name=not stored))
                break
            logged = {column.name for column in values}
            columns = (*(column for column in columns if column.name not in logged), *values)
        else:
            yield RecordsFile(path, columns), real, path != place and real != real_start / below


def _is_zipped(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb", buffering=0) as file:
            return file.read(4) in (b"PK\3\4", b"PK\5\6")
    except OSError:
        return False  # its reader will say why


def _unzipped(
    place: Path, tables: _Tables, skipped: list[Skipped], left: dict[Path, list[Remark]]
) -> Iterator[tuple[RecordsFile, Path, bool]]:
    """As `_files_at`, with an archive's members in place of it. `left` gains the remarks on those that are not read."""
    archive = archive_of(place)
    outer = archive if archive and _is_zipped(archive) else place
    pattern = place.relative_to(outer).parts
    for file, real, linked in _files_at(outer, tables, skipped):
        names = None
        if _is_zipped(file.path):
            from seriatim.inforce.folders.archives import chosen_members
            from seriatim.inforce.readers.archive import members_of

            names = members_of(file.path)
        if names is None:
            yield from () if pattern else [(file, real, linked)]
            continue
        chosen, others = chosen_members(file.path, names, pattern)
        left |= others
        for name in chosen:
            columns = (*file.folders, *filter(None, map(folder_column, name.parts[:-1])))
            yield RecordsFile(file.path / name, columns), real / name, linked


def one_file(path: Path) -> RecordsFile:
    """A file that is read by itself, such as a layout's second file. It may be in an archive."""
    if not _is_zipped(archive_of(path) or path):
        return RecordsFile(path)
    files = [file.path for file, _, _ in _unzipped(path, _Tables(), [], {})]
    if len(files) > 1:
        raise InputError(f"{path} holds {len(files):,} files, and only one can be used. Name it, as in {files[0]}.")
    return RecordsFile(files[0] if files else path)


def _of_query(query: "Query") -> RecordsFile:
    from seriatim.inforce.readers.database.drivers import Database
    from seriatim.inforce.readers.spool import Spool

    return RecordsFile(Path("query"), spool=Spool(Database(query)))


def _looks_like_records(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError:
        return path.suffix.lower() in _RECORDS_SUFFIXES
    if head.startswith((b"PAR1", b"ARROW1")) or (head.strip() and path.suffix.lower() in _RECORDS_SUFFIXES):
        return True
    cells = re.split(r"[,;|\t\r\n]", head.replace(b"\0", b"").decode(errors="ignore"))
    return len({known(cell) for cell in cells} - {None}) >= 2


def _remarks(skipped: Sequence[Skipped], used: set[Path]) -> list[Remark]:
    """A file that one place leaves out may be named by another, and is then no loss."""
    remarks = Remarks()
    holding_used = {folder for path in used for folder in path.parents} if skipped else set()
    for each in skipped:
        real = Path(os.path.realpath(each.path))
        if not (each.by_name and (real in used or real in holding_used)):
            remarks.add([PassedOver("records", each.reason, (str(each.path),))])
        if not each.by_name:
            continue
        within = (Path(folder, name) for folder, _, names in os.walk(real) for name in names)
        paths = [real, *(path for path in islice(within, _MOST_EXAMINED) if fnmatch(path.name, each.wanted))]
        if any(path not in used and _looks_like_records(path) for path in paths):
            text = (
                f"{each.path} seems to hold records, but is not valued: {each.reason}. "
                "If they belong in the reserve, add its path to the job's records. If not, move it away."
            )
            remarks.add([RunWarning("skipped_records", text)])
    return [*remarks.passed_over, *remarks.warnings]


def find_files(places: Sequence["Path | Query"]) -> Found:
    """The files that some paths, folders and patterns stand for, each group in name order. A query counts as one."""
    tables, skipped, in_archives = _Tables(), list[Skipped](), dict[Path, list[Remark]]()
    found: list[tuple[RecordsFile, Path, bool]] = []
    for at, place in enumerate(places):
        if not isinstance(place, Path):
            if place in places[:at]:
                raise InputError(f"A query on {place.name} is given twice, so its records would count twice.")
            found.append((_of_query(place), Path(f"query {at}"), False))
            continue
        earlier = len(skipped)
        if not (files := list(_unzipped(place, tables, skipped, in_archives))):
            if table_kind(place):
                raise InputError(f"The Delta table {place} has no records in its latest version. Check what fills it.")
            left = "".join(f" {each.path} was left out ({each.reason})." for each in skipped[earlier:][:3])
            raise InputError(
                f"There are no records at {place}.{left} Check the path, which is relative to the job file."
            )
        found += files
    chosen: dict[Path, RecordsFile] = {}
    for file, real, linked in sorted(found, key=lambda each: each[2]):  # a file's own path comes before a link to it
        first = chosen.setdefault(real, file)
        if first is file:
            continue
        if not linked:
            raise InputError(f"{file.path} is named twice, so its records would count twice. Name it once.")
        if not {str(column) for column in file.folders} <= {str(column) for column in first.folders}:
            raise InputError(f"{file.path} and {first.path} are one file, in folders that disagree. Remove the link.")
        skipped.append(Skipped(file.path, "a link to a file that is read already"))
    kept = {id(file) for file in chosen.values()}
    files_read = [file for file, _, _ in found if id(file) in kept]
    for file in files_read:
        in_archives.pop(file.path, None)
    left_in_archives = [remark for remarks in in_archives.values() for remark in remarks]
    return Found(files_read, [*_remarks(skipped, set(chosen)), *left_in_archives])
