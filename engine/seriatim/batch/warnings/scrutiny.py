"""Every warning about a job and its records. A run, `check` and `value` all gather theirs here."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from seriatim.batch.setup import Setup
from seriatim.batch.valuation import Valuation
from seriatim.batch.warnings.doubts import Doubt, find_doubts
from seriatim.batch.warnings.examples import Group, add_groups
from seriatim.batch.warnings.outliers import Bands, count_bands, outliers
from seriatim.batch.warnings.repeats import find_repeats, record_hashes
from seriatim.inforce.check import stated_benefit
from seriatim.remarks import Remark, Remarks, RunWarning
from seriatim.results.cells import total_cents

REPEATS_IN_A_RUN = 100_000
"""A run looks for repeats among this many records. Looking among all would cost it time and memory."""
_ROUNDED_AWAY = Doubt(
    "rounded_away",
    "",
    'loses its last payments, or its last guaranteed ones, to whole ages; use age_rule = "exact" to value them',
)


@dataclass
class Scrutiny:
    """What was noticed in one partition, or in all so far. Only `hashes` grows with the records."""

    doubts: dict[Doubt, Group] = field(default_factory=dict)
    bands: Bands = field(default_factory=dict)
    hashes: bytearray = field(default_factory=bytearray)
    remarks: Remarks = field(default_factory=Remarks)
    records: Counter[int] = field(default_factory=Counter)  # read, by file
    cents: Counter[int] = field(default_factory=Counter)  # of yearly benefit as read, by file
    stated: dict[int, float] = field(default_factory=dict)  # the yearly benefit in a file's row of totals

    def add(self, other: "Scrutiny") -> None:
        add_groups(self.doubts, other.doubts)
        add_groups(self.bands, other.bands)
        self.hashes += other.hashes
        self.remarks.add(other.remarks)
        self.records.update(other.records)
        self.cents.update(other.cents)
        self.stated |= other.stated


def scrutinise(
    valuation: Valuation, cents_read: int | None = None, repeats_among: float = REPEATS_IN_A_RUN
) -> Scrutiny:
    """`cents_read` is the partition's yearly benefit as read, if the caller has already summed it."""
    partition, checked = valuation.partition, valuation.checked
    found = Scrutiny(find_doubts(valuation), count_bands(valuation))
    if valuation.census:
        from seriatim.batch.warnings.members import doubt_members

        found.doubts |= doubt_members(valuation)
    for portion in checked.portions:
        file, benefits = portion.file, valuation.benefits_read[portion.span]
        found.remarks.add([*portion.raw.remarks, *checked.remarks[file]])
        found.records[file] = len(benefits)
        found.cents[file] = total_cents(benefits) if cents_read is None or len(checked.portions) > 1 else cents_read
        if (stated := stated_benefit(portion.raw, portion.extract)) is not None:
            found.stated[file] = stated
    if rounded_away := valuation.counts.rounded_away:
        found.doubts[_ROUNDED_AWAY] = Group(rounded_away)
    if (count := int(min(partition.rows, repeats_among + 1 - partition.first_row))) > 0:
        found.hashes += record_hashes(valuation, count)[valuation.values.fault[:count] == 0].tobytes()
    return found


def on_files(setup: Setup, found: Scrutiny) -> Iterator[Remark]:
    for file, extract in enumerate(setup.extracts):
        name, read, stated = extract.source.name, found.cents[file] / 100, found.stated.get(file)
        if not found.records[file]:
            yield RunWarning("no_records", f"{name} has no records.")
        if stated is not None and not abs(stated - read) < 0.5:  # totals are often shown in whole units
            yield RunWarning(
                "totals_row",
                f"{name} ends with a row of totals that gives {stated:,.2f} of yearly benefit, "
                f"but its records add up to {read:,.2f}. Check that it is whole.",
            )
    unnamed = list(dict.fromkeys(header for extract in setup.extracts for header in extract.unnamed_ignored))
    if unnamed and setup.job.strict:
        listed = ", ".join(f'"{header}"' for header in unnamed)
        yield RunWarning(
            "unnamed_column",
            "The job is strict, so each column must be used or ignored by name. Map any that holds a term under "
            f"[layout.columns], and list the rest under [layout]: ignore = [{listed}].",
        )


def _as_warning(doubt: Doubt, group: Group) -> RunWarning:
    subject = f"{doubt.column or 'the record'} {doubt.reason}"
    text = f"In {group.records:,} record{'' if group.records == 1 else 's'}, {subject}."
    if group.examples:
        first = group.examples[0]
        text += f" See certificate {first['certificate'][:40]!r}, at line {first['line']} of {first['file']}."
    return RunWarning(doubt.code, text)


@dataclass(frozen=True)
class Verdict:
    """`on_inputs` are the remarks on the job and its files. `on_records` has the largest group first."""

    on_inputs: Remarks
    on_records: Sequence[tuple[Doubt, Group]]

    @property
    def remarks(self) -> Remarks:
        return Remarks([*self.on_inputs, *(_as_warning(doubt, group) for doubt, group in self.on_records)])


def conclude(setup: Setup, found: Scrutiny) -> Verdict:
    """Once every partition is in."""
    doubts = found.doubts | dict(outliers(found.bands))
    if (repeats := find_repeats(setup, found.hashes)).records:
        doubts[Doubt("repeat", "", "repeats an earlier record, and is valued again")] = repeats
    ranked = sorted(doubts.items(), key=lambda item: (-item[1].records, item[0].column, item[0].reason))
    return Verdict(Remarks([*setup.remarks, *found.remarks, *on_files(setup, found)]), ranked)
