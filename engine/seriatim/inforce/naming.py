"""The columns that a job names, for a weight, a ceded share or a rate, and those that its lookups are about."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from seriatim.errors import InputError, suggestion
from seriatim.files.formulas import DATE, NUMBER, TEXT, Operand
from seriatim.files.lookup import Lookup, RateSource, bound_in
from seriatim.inforce.columns import COLUMNS, JOB_COLUMNS, WITH_MEMBERS, Column
from seriatim.inforce.extract import Extract
from seriatim.inforce.headers import known, plain
from seriatim.inforce.layout import Layout
from seriatim.inforce.lookups import CODE, COMPLETED, Matcher, Subject, kind_by_cells
from seriatim.inforce.source import Source
from seriatim.remarks import Remark

SINCE_PURCHASE = {name: Column(name, "number") for name in ("age_at_purchase", "years_to_start")}
_KINDS = {"date": DATE, "code": CODE, "text": TEXT}
_FROM_FORMS = ("certain_years", "survivor_fraction", "certain_only", "either_death")
_BENEFITS = ("benefit", "monthly_benefit")
_CONVENTIONS = (
    "A header is a column's name, alone or with _from (at least) or _before (less than). "
    "Head a column `note` to have it passed over."
)


@dataclass(frozen=True)
class Named:
    """`shares` has the job's names for the columns of its weight and its ceded share, if it has them.

    `sources` are those of the job's own bases, with None for a basis that has one rate for all.
    """

    shares: Mapping[str, str]
    sources: Sequence[RateSource | None]
    matchers: Mapping[RateSource, Matcher]
    operands: Mapping[Operand, str]  # the file's own columns, and what names each

    def remarks(self) -> Iterator[Remark]:
        for matcher in self.matchers.values():
            yield from (*matcher.lookup.remarks, *matcher.warnings())


def by_formula(name: str, layout: Layout) -> str | None:
    """The key of the layout's formula for a column that the job names, if it has one."""
    return plain(name) if plain(name) in JOB_COLUMNS and plain(name) in layout.formulas else None


def subjects_of(
    lookup: Lookup, files: Sequence[Source], layout: Layout, bases: Sequence[str], plans: Mapping[str, str] = {}
) -> Iterator[Subject]:
    """`plans` has the kinds of a plan's own names, which come before the record's."""
    planned = {plain(name): name for name in plans}
    headers = {plain(header): header for file in files for header in file.headers}
    mapped = {plain(header): name for name, header in layout.columns.items() if name in COLUMNS}
    ours = {plain(name): name for name in (*COLUMNS, *(name for name in SINCE_PURCHASE if plain(name) not in headers))}
    ignored, sides = set(map(plain, layout.ignore)), dict[str, dict[str, str]]()
    for header in lookup.cells:
        written, side = (header, "") if plain(header) in (*headers, *planned) else bound_in(header)
        key, synonym = plain(written), known(written)
        # A header that the layout has set aside is not read as the column that it usually stands for.
        set_aside = key in headers and (key in ignored or synonym in (*layout.columns, *layout.formulas))
        name = planned.get(key) or ours.get(key) or mapped.get(key) or (None if set_aside else synonym)
        name = name or headers.get(key)
        if name is None:
            near = suggestion(written, [*headers.values(), *SINCE_PURCHASE, *layout.columns, *layout.constants])
            raise InputError(f"{lookup.where} has a column {header!r}, which the records lack. {near} {_CONVENTIONS}")
        if (other := sides.setdefault(name, {}).setdefault(side, header)) != header:
            raise InputError(f"{lookup.where} has two columns for one condition: {other!r} and {header!r}. Keep one.")
    for name, own in sides.items():
        if name in plans:
            yield Subject(name, plans[name], own)
        elif name not in ours.values():
            yield Subject(name, kind_by_cells(lookup, own), own)
        elif name in SINCE_PURCHASE:
            yield Subject(name, COMPLETED, own, SINCE_PURCHASE[name])
        else:
            column = (COLUMNS | WITH_MEMBERS)[name]
            codes = (column.codes or bases) if column.kind == "code" else ()
            yield Subject(name, _KINDS.get(column.kind, NUMBER), own, column, {c: at for at, c in enumerate(codes)})


def find_named(
    shares: Mapping[str, str],
    sources: Sequence[RateSource | None],
    others: Sequence[RateSource | None],
    files: Sequence[Source],
    layout: Layout,
    bases: Sequence[str],
) -> Named:
    """`others` are the sources of the scenarios' bases."""
    every = list(dict.fromkeys(filter(None, (*sources, *others))))
    columns = [*shares.items(), *(("interest", source.column) for source in every if source.column)]
    for key in (JOB_COLUMNS.keys() & layout.formulas.keys()) - {by_formula(name, layout) for _, name in columns}:
        setting = 'interest = { column = "interest" } to a basis' if key == "interest" else f'{key} = "{key}" to it'
        raise InputError(f"The layout has a formula for {key}, which the job does not use. Add {setting}.")
    operands = {
        Operand(name, NUMBER): f"which the job gives for {key}" for key, name in columns if not by_formula(name, layout)
    }
    matchers = {}
    for source in every:
        if lookup := source.lookup:
            subjects = list(subjects_of(lookup, files, layout, bases))
            matchers[source] = Matcher(lookup, subjects, source.date_order)
            why = f"on which {lookup.name} sets a condition"
            operands |= {Operand(each.name, each.kind): why for each in subjects if each.column is None}
    return Named(shares, sources, matchers, operands)


def has_column(extract: Extract, name: str) -> bool:
    by_form = name in _FROM_FORMS or any(name in form.values for form in extract.layout.forms.values())
    return name in ("basis", *_BENEFITS) or extract.has(name) or (by_form and extract.has("form"))


def check_subjects(named: Named, extracts: Sequence[Extract]) -> None:
    """Stop at a file that lacks one of our columns on which a lookup sets a condition."""
    for matcher in named.matchers.values():
        for subject in (each for each in matcher.subjects.values() if each.column):
            needed = "purchase_date" if subject.name in SINCE_PURCHASE else subject.name
            for extract in (each for each in extracts if not has_column(each, needed)):
                raise InputError(
                    f"{matcher.lookup.where} sets a condition on {subject.name}, but {extract.source.name} has no "
                    f'{needed} column. Map one in the job: [layout.columns] {needed} = "ITS HEADER".'
                )
