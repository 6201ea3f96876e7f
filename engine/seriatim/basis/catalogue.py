"""The names of the standard tables and scales that ship with Seriatim."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from seriatim.errors import InputError


@dataclass(frozen=True)
class Entry:
    """A named table or scale. `male` and `female` are references such as "soa:835".

    A table with no SOA id is referred to by its own name, as in "IRS-2024-static#male".

    `improvement` and `young_table` are catalogue names. `decimals` is the number of places to which
    projected rates are rounded.
    """

    name: str
    kind: str
    male: str
    female: str
    source: str
    base_year: int | None = None
    improvement: str | None = None
    young_table: str | None = None
    decimals: int | None = None

    @property
    def soa_ids(self) -> list[str]:
        """The male's and then the female's, or one if they share it."""
        ids = (each[4:].partition("#")[0] for each in (self.male, self.female) if each.startswith("soa:"))
        return list(dict.fromkeys(ids))


@cache
def shipped_folder() -> Path:
    """The folder of the catalogue and its rate files."""
    package = Path(__file__).resolve().parents[1]
    # An editable install holds a copy from the day it was installed, so a checkout uses its own.
    in_checkout = package.parent.name == "engine"
    folder = package.parents[1] / "tables" if in_checkout else package.parent / "seriatim_tables"
    if not (folder / "catalogue.toml").is_file():
        raise InputError(f"The standard tables are missing from {folder}. Install seriatim again.")
    return folder


@cache
def entries() -> tuple[Entry, ...]:
    """Every entry, tables first."""
    listed = tomllib.loads((shipped_folder() / "catalogue.toml").read_text(encoding="utf-8"))
    return tuple(Entry(name=name, **fields) for name, fields in listed.items())


def find(name: str) -> Entry | None:
    """The entry of that name, in any case."""
    wanted = name.strip().casefold()
    return next((entry for entry in entries() if entry.name.casefold() == wanted), None)
