"""A layout: what a job says about how to read its in-force files."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from seriatim.files.settings import Section, read_settings
from seriatim.inforce.columns import COLUMNS

KEYS = ("columns", "ignore")


@dataclass(frozen=True)
class Layout:
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()


def read_layout(job: Section) -> Layout:
    """The job's `layout`: the path of a TOML file, or the same keys in the job itself."""
    path = None if job.is_table("layout") else job.path("layout")
    section = read_settings(path) if path else job.section("layout")
    section.allow(KEYS)
    columns = section.section("columns")
    columns.allow(list(COLUMNS))
    return Layout({name: columns.text(name) or "" for name in columns.values}, section.each("ignore", Section.text))
