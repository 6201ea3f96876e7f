"""A zip archive among the records, which is searched as a folder is."""

from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath

from seriatim.errors import InputError
from seriatim.inforce.folders.walking import LEFT_BY_PROGRAMS
from seriatim.remarks import PassedOver, Remark, RunWarning

_NOT_RECORDS = ("", ".md", ".pdf", ".doc", ".docx", ".json", ".log", ".xml")


def _matches(name: PurePosixPath, pattern: Sequence[str]) -> bool:
    """A pattern that matches a folder takes all that it holds."""
    if not pattern or not name.parts:
        return not set(pattern) - {"**"}
    first, rest = name.parts[0], PurePosixPath(*name.parts[1:])
    if pattern[0] == "**":
        return _matches(name, pattern[1:]) or _matches(rest, pattern)
    return (first == pattern[0] or fnmatch(first, pattern[0])) and _matches(rest, pattern[1:])


def chosen_members(
    archive: Path, names: Sequence[PurePosixPath], pattern: Sequence[str]
) -> tuple[list[PurePosixPath], dict[Path, list[Remark]]]:
    """The members to read, and what there is to say of each of the others."""
    chosen, left = [], dict[Path, list[Remark]]()
    for name in names:
        path, unnamed = archive / name, [part for part in name.parts if part not in pattern]
        marked = next((part[0] for part in unnamed if part.startswith((".", "_"))), None)
        if any(LEFT_BY_PROGRAMS.fullmatch(part) for part in unnamed):
            left[path] = [PassedOver("records", "another program's marker, lock or log", (str(path),))]
        elif not _matches(name, pattern):
            left[path] = [PassedOver("records", "in the archive, but not among the job's records", (str(path),))]
        elif marked:
            reason = f"the name starts with {marked!r}"
            left[path] = [PassedOver("records", reason, (str(path),))]
            if name.suffix.lower() not in _NOT_RECORDS:
                text = (
                    f"{path} may hold records, but is not valued: {reason}. If they belong in the reserve, add its "
                    "path to the job's records. If not, take it out of the archive."
                )
                left[path].append(RunWarning("skipped_records", text))
        elif name.suffix.lower() == ".zip":
            raise InputError(f"{path} is an archive inside an archive. Unpack the outer one first.")
        else:
            chosen.append(name)
    if not chosen:
        held = ", ".join(map(str, names[:5])) + (", ..." if names[5:] else "")
        raise InputError(
            f"There are no records at {archive.joinpath(*pattern)}. The archive holds {held or 'nothing'}."
        )
    return chosen, left
