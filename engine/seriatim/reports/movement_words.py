"""A comparison's figures as its summary, its page and its sheets all show them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from seriatim.analysis.movement import flags
from seriatim.analysis.movement.lines import FORESEEN, OCCASIONAL, in_words
from seriatim.analysis.movement.stored import Comparison
from seriatim.files.printable import printable
from seriatim.remarks import MOST_NAMED, PassedOver
from seriatim.results.figures import BREAKDOWN, PARTS


class Row(NamedTuple):
    """A row of the movement's own table."""

    name: str
    kind: str  # reserve, foreseen or unforeseen
    records: int | None
    amounts: tuple[float, ...]  # in the order of `amount_headings`


def amount_headings(comparison: Comparison) -> list[str]:
    return ["gross", "ceded", "net"] if "ceded" in comparison.lines.columns else ["amount"]


def movement_rows(comparison: Comparison) -> list[Row]:
    """From the opening reserve to the closing. A line that few comparisons have is left out if it is empty."""
    manifest, foreseen, occasional = comparison.manifest, set(map(in_words, FORESEEN)), set(map(in_words, OCCASIONAL))

    def reserve(name: str, side: Mapping[str, Any]) -> Row:
        gross, ceded = side["reserve"], side.get("ceded_reserve", 0.0)
        return Row(
            name, "reserve", side["valued"], (gross, ceded, round(gross - ceded, 2))[: comparison.lines.width - 1]
        )

    lines = [
        Row(line, "foreseen" if line in foreseen else "unforeseen", manifest["records"].get(line), tuple(amounts))
        for line, *amounts in comparison.lines.rows()
    ]
    return [
        reserve("opening reserve", manifest["old"]),
        *(row for row in lines if row.records or any(row.amounts) or row.name not in occasional),
        reserve("closing reserve", manifest["new"]),
    ]


def parts(comparison: Comparison) -> list[tuple[str, float, float, float]]:
    """Each part of the reserve, with its opening and closing amounts and its change, if both have the breakdown."""
    old, new = comparison.manifest["old"], comparison.manifest["new"]
    if not all(name in old and name in new for name in BREAKDOWN):
        return []
    ends = [(name, old.get(name, 0.0), new.get(name, 0.0)) for name in PARTS if name in old or name in new]
    return [(in_words(name), before, after, round(after - before, 2) + 0.0) for name, before, after in ends]


def foreseen_in_words(comparison: Comparison) -> str:
    *most, last = (in_words(line) for line in FORESEEN if line in comparison.by_basis.columns)
    return f"Foreseen is {', '.join(most)} and {last}."


def members_in_words(lines: Collection[str], without_interest: Sequence[str] = ()) -> list[str]:
    """What is not analysed, if there are plans. `lines` are the columns of a frame by basis or by night."""
    if "members_not_analysed" not in lines:
        return []
    sentences = [
        "Members of plans are not valued again: only their normal cost and interest at a flat rate are foreseen.",
        'For those who stay, "members not analysed" holds all the rest: pay, service, exits and any change of basis.',
        '"Member exits" is the change for those who now have a benefit, before any cash that they were paid.',
    ]
    if without_interest:
        sentences.append(
            f"With no flat rate, members' interest is in those lines too, on {', '.join(without_interest)}."
        )
    return sentences


def on_members(comparison: Comparison) -> list[str]:
    bases = comparison.manifest.get("members_without_interest", ())
    return members_in_words(comparison.by_basis.columns, [printable(name) for name in bases])


class Group(NamedTuple):
    """A basis, contract or certificate. Its `unforeseen` includes any transfers."""

    name: str
    opening: float
    foreseen: float
    unforeseen: float
    closing: float
    largest_line: str  # of the unforeseen ones


def most_moved(groups: pl.DataFrame, most: int) -> list[Group]:
    """`groups` is a comparison's frame by basis, contract or certificate."""
    label, change = groups.columns[0], pl.col("closing") - pl.col("opening")
    unforeseen = [name for name in groups.columns[1:] if name not in (*FORESEEN, "opening", "closing", "residual")]
    rows = []
    for group in groups.sort(change.abs(), descending=True, maintain_order=True).head(most).iter_rows(named=True):
        foreseen = round(sum(group.get(line, 0) for line in FORESEEN), 2) + 0.0
        largest = max((abs(group[name]), name) for name in unforeseen)[1]
        rows.append(
            Group(
                name="(none)" if group[label] is None else group[label],
                opening=group["opening"],
                foreseen=foreseen,
                unforeseen=round(group["closing"] - group["opening"] - foreseen, 2) + 0.0,
                closing=group["closing"],
                largest_line=in_words(largest) if group[largest] else "",
            )
        )
    return rows


def release_in_words(comparison: Comparison) -> str:
    actual, expected = (comparison.manifest["release_on_death"][key] for key in ("actual", "expected"))
    ratio = f", ratio {actual / expected:.1%}" if expected > 0 else ""
    return f"Released on death: actual {actual:,.2f}, expected {expected:,.2f}{ratio}"


def _percent(share: float) -> str:
    return f"{100 * share:.4f}".rstrip("0").rstrip(".") + "%"


def rule_in_words(manifest: Mapping[str, Any]) -> list[str]:
    """Sentences that say when a night is flagged."""
    rule = manifest["rule"]
    limit, median = (_percent(rule[key] or 0) for key in ("limit", "median"))
    if rule["median"] is None:
        why = f"With {flags.FEWEST} nights compared, the limit will follow what is usual."
    elif rule["limit"] < flags.CEILING:
        why = (
            f"That is the median night's {median}, plus the larger of {flags.DEVIATIONS} median absolute deviations "
            f"and {flags.RECORDS} average records."
        )
    else:
        why = f"The limit is never higher, whatever is usual. The median night has {median}."
    return [
        f"A night is flagged if its unforeseen lines, added without their signs, are over {limit} of the reserve.",
        why,
        "After a gap, the limit grows with the days.",
    ]


def night_note(night: Mapping[str, Any], manifest: Mapping[str, Any]) -> str:
    """`night` is a row of the frame by night."""
    notes = {
        "flagged": night["flagged"],
        f"after {night['days']} days": (night["days"] or 0) > 1.5 * manifest["rule"]["usual_days"],
        "same extract": night["same_extract"],
        f"{night['rejected']:,} rejected": night["rejected"],
    }
    return ", ".join(note for note, applies in notes.items() if applies)


def unused(manifest: Mapping[str, Any]) -> Iterator[str]:
    """What was passed over in a folder of nights. The manifest has every name."""
    for each in manifest["passed_over"]:
        names = tuple(each["parts"])
        yield PassedOver(each["source"], each["reason"], names[:MOST_NAMED], len(names[MOST_NAMED:])).text
