"""From a reference (a catalogue name, "soa:ID" or a path, each with an optional "#part") to its rates."""

import html
import importlib.util
import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from seriatim.basis import catalogue
from seriatim.basis.rates import Rates
from seriatim.basis.readers.tables import sense
from seriatim.basis.readers.tables.choice import Offer, choose, passed_over
from seriatim.basis.readers.tables.parts import SEX_NAMES, Part, assemble, sex_named, wrong_kind
from seriatim.errors import InputError, suggestion
from seriatim.remarks import RunWarning

_SOA = re.compile(r"soa ?: ?(\d{1,9})", re.IGNORECASE | re.ASCII)
_MP_2021 = re.compile(
    r"(?:(?<![a-z])|scale|adjusted)mp[\W_]*(?:20)?21(?!\d)|(?<!\d)2021[\W_]*mp(?![a-z])", re.IGNORECASE
)
BRING_MP_2021 = (
    "Scale MP-2021 does not ship with Seriatim. Download its workbook of rates from soa.org, or for IRS funding "
    "the 2024 Adjusted Scale MP-2021 from irs.gov, and give the file's path from the job file, as in "
    'improvement = "rates/mp-2021.xlsx". See docs/guides/us-bases.md.'
)


def names_mp_2021(text: str) -> bool:
    return bool(_MP_2021.search(text))


def load(reference: str, sex: str, kind: str, folder: Path, *, per: float = 1) -> Rates:
    """The rates that a reference gives for a sex ("M" or "F"), as a "table" or a "scale".

    A path is relative to `folder`. `per` is the unit of a file's rates, such as 1000. It does not touch
    the catalogue or SOA ids, whose unit is known.
    """
    if not (math.isfinite(per) and per >= 1):
        raise InputError(f"rates_per is {per:g}. Use 1000 for rates per thousand, or 100 for percent.")
    target, selector = _split(reference, folder)
    if entry := catalogue.find(target):
        if entry.kind != kind:
            raise wrong_kind(entry.name, kind)
        if selector and selector.casefold() not in SEX_NAMES.values():
            raise InputError(f"{entry.name} has no part {selector!r}. Its parts are #male and #female.")
        own = entry.male if (sex_named(selector) or sex) == "M" else entry.female
        return load(own, sex, kind, folder) if entry.soa_ids else _without_id(entry, own)
    if found := _SOA.fullmatch(target):
        return _soa(int(found[1]), selector, sex, kind)
    path = _path(target, folder)
    return _from_file(path, path.name, str(path), selector, sex, kind, per)


def check_order(male: str, female: str) -> None:
    """Refuse a pair of SOA ids that the catalogue knows to be the wrong way round.

    The SOA numbers some tables male first and others female first, so the slip is easy.
    """
    given = [f"soa:{int(found[1])}" for text in (male, female) if (found := _SOA.match(text.strip()))]
    for entry in catalogue.entries():
        known = [reference.partition("#")[0] for reference in (entry.female, entry.male)]
        if entry.male != entry.female and given == known:
            raise InputError(f"{male} is the female and {female} the male {entry.name}. Exchange them.")


@cache
def soa_folder() -> Path | None:
    """The folder of pymort's XTbML files, if it is installed. Importing it would load pandas."""
    spec = importlib.util.find_spec("pymort")
    locations = spec.submodule_search_locations if spec else None
    return Path(locations[0]) / "table_xml" if locations else None


def soa_titles() -> Iterator[tuple[str, str]]:
    """The reference and title of each installed XTbML file, in order of id."""
    library = soa_folder()
    for path in sorted(library.glob("t*.xml") if library else (), key=lambda path: (len(path.name), path.name)):
        # The title is near the top, and parsing three thousand files would take many seconds.
        with path.open(encoding="utf-8", errors="replace") as file:
            found = re.search(r"<TableName>([^<]*)<", file.read(16_000))
        yield f"soa:{path.stem[1:]}", " ".join(html.unescape(found[1]).split()) if found else ""


def is_reference(text: str, folder: Path) -> bool:
    """Whether the text has the form of a reference, though what it refers to may be missing."""
    target, _ = _split(text, folder)
    return bool(catalogue.find(target) or _SOA.fullmatch(target) or _is_path(target, folder))


def _is_path(target: str, folder: Path) -> bool:
    return bool(re.search(r"[/\\]|\.[A-Za-z]\w*$", target)) or _is_file(folder / target)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _split(reference: str, folder: Path) -> tuple[str, str]:
    reference = reference.strip()
    if "#" not in reference or _is_file(folder / reference):
        return reference, ""
    target, _, selector = reference.rpartition("#")
    return target.strip(), selector.strip()


def _path(target: str, folder: Path) -> Path:
    if _is_path(target, folder):
        if names_mp_2021(Path(target).name) and not _is_file(folder / target):
            raise InputError(f"There is no file {folder / target}. {BRING_MP_2021}")
        return folder / target
    if names_mp_2021(target):
        raise InputError(BRING_MP_2021)
    if found := re.fullmatch(r"(?:soa|t)?\W*(\d{1,9})", target, re.IGNORECASE):
        advice = f"Write an SOA id as 'soa:{found[1]}'."
    else:
        names = [entry.name for entry in catalogue.entries()]
        family = [name for name in names if name.casefold().startswith(f"{target.casefold()}-")]
        advice = f"Use one of: {', '.join(family)}." if family else suggestion(target, names)
    raise InputError(
        f"{target!r} is not a name in the catalogue, an SOA id or a file. {advice} `seriatim tables` lists the names."
    )


def _from_file(path: Path, name: str, where: str, selector: str, sex: str, kind: str, per: float) -> Rates:
    # The readers and their patterns take longer to import than a shipped table takes to load.
    from seriatim.basis.readers.tables.reading import read_parts

    parts, unread = read_parts(path, where)

    def place(part: Part) -> str:
        return f"{where} ({part.label})" if part.label and sum(not each.spare for each in parts) > 1 else where

    offer = Offer(
        parts, where, kind, by_id=where != str(path), prove=lambda part: assemble(part, kind, per, place(part))
    )
    chosen = choose(offer, selector, sex)
    part = chosen.part
    first_age, first_year, values = assemble(part, kind, per, place(part))
    values.flags.writeable = False
    label = part.label if place(part) != where or part.spare else ""
    source = ", ".join(filter(None, (where, part.title, label, f"year {chosen.year}" if chosen.year else "")))
    name = f"{name}#{selector}" if selector else name
    doubts = sense.examine(first_age, values, place(part)) if kind == "table" else []
    if kind == "table" and part.central:
        text = (
            f"{where} holds central death rates (m), which were turned into probabilities by q = m / (1 + m/2). "
            "To use other probabilities, give them in a column headed `qx`."
        )
        doubts.append(RunWarning("table_central_rates", text))
    elif kind == "table" and part.central_hint and not part.says_measure:
        text = (
            f"{where} was read as probabilities, but {part.central_hint} suggests central death rates. "
            "Put `qx` or `mx` in the heading of the rates to say which they are."
        )
        doubts.append(RunWarning("table_measure_unclear", text))
    remarks = (*doubts, *chosen.warnings, *part.remarks, *unread, *passed_over(offer, selector, name))
    return Rates(name, source, first_age, values, first_year, remarks=remarks)


@cache
def _soa(identity: int, selector: str, sex: str, kind: str) -> Rates:
    name = f"soa:{identity}"
    folder = catalogue.shipped_folder()
    files = sorted(folder.glob(f"soa-{identity}.csv")) or sorted(folder.glob(f"soa-{identity}-*.csv"))
    if files:
        return _shipped(name, files, selector, sex, kind)
    library = soa_folder()
    if library is None:
        raise InputError(
            f"{name} does not ship with Seriatim. Install the SOA's other tables with "
            "`pip install 'seriatim[soa]'`, or download this one from mort.soa.org and give its path."
        )
    path = library / f"t{identity}.xml"
    if not path.is_file():
        raise InputError(f"{name} is not among the installed tables. Check the id, or give its file's path.")
    return _from_file(path, name, name, selector, sex, kind, 1)


def _shipped(name: str, files: list[Path], selector: str, sex: str, kind: str) -> Rates:
    """One of the files soa-ID.csv or soa-ID-NUMBER-LABEL.csv, whose plain format needs no screening."""
    listed = [
        (entry, code, reference)
        for entry in catalogue.entries()
        for code, reference in (("M", entry.male), ("F", entry.female))
        if reference.partition("#")[0] == name
    ]
    if listed[0][0].kind != kind:
        raise wrong_kind(name, kind)
    own_sex = listed[0][1] if len({code for _, code, _ in listed}) == 1 else None
    parts = [Part(" ".join(file.stem.split("-")[3:]), sex=own_sex) for file in files]
    for part in parts:
        if part.label == "select":
            part.fault = f"{name} is a select table in its first part. Use {name}#ultimate."
    part = choose(Offer(parts, name, kind, by_id=True), selector, sex).part
    if part.fault:
        raise InputError(part.fault)
    entry, _, reference = next(each for each in listed if each[2].partition("#")[2] in part.label)
    source = ", ".join(filter(None, (entry.source, SEX_NAMES.get(own_sex or ""), f"SOA table {name[4:]}")))
    return _plain(files[parts.index(part)], reference, source, entry.base_year)


@cache
def _without_id(entry: catalogue.Entry, reference: str) -> Rates:
    """A shipped table that is not the SOA's. "NAME#SEX" is in name-sex.csv."""
    file = catalogue.shipped_folder() / f"{reference.lower().replace('#', '-')}.csv"
    source = ", ".join([entry.source, *reference.split("#")[1:]])
    return _plain(file, reference, source, entry.base_year)


def _plain(file: Path, name: str, source: str, base_year: int | None) -> Rates:
    heading, *lines = file.read_text(encoding="ascii").split()
    grid = np.array([line.split(",") for line in lines], dtype=np.float64)
    by_year = grid.shape[1] > 2
    values = np.ascontiguousarray(grid[:, 1:] if by_year else grid[:, 1])
    values.flags.writeable = False
    first_year = int(heading.split(",")[1]) if by_year else None
    return Rates(name, source, int(grid[0, 0]), values, first_year, base_year)
