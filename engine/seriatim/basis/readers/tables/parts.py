"""What every kind of rate file is read into: parts, and the proof that a chosen part is whole."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from seriatim.errors import InputError
from seriatim.remarks import Remark

AGES = range(151)
YEARS = range(1800, 2401)
SEX_NAMES = {"M": "male", "F": "female"}
BOTH_SEXES = {"total", "t", "unisex", "u", "both", "all", "persons", "combined", "blend", "blended"}

RatesByAge = dict[tuple[int, int | None], float]

# The fastest improvement in any published scale is under 9% a year.
_LARGEST_IMPROVEMENT = 0.2
_ONE_YEAR = " To use one year's rates in every year, add that year after a #."
# These give a part its sex. They are not used to find columns, where they would change the parts' numbers.
FOREIGN_SEX_WORDS = {
    **dict.fromkeys(("männer", "hommes", "hombres", "mannen"), "M"),
    **dict.fromkeys(("frauen", "femmes", "mujeres", "vrouwen"), "F"),
}
SEX_WORDS = {
    **dict.fromkeys(("m", "male", "males", "man", "men", "qxm"), "M"),
    **dict.fromkeys(("f", "female", "females", "woman", "women", "qxf"), "F"),
    **FOREIGN_SEX_WORDS,
}


class WrongKindError(InputError):
    """A table was given where a scale is wanted, or the reverse."""


@dataclass
class Part:
    """One set of rates in a file: a table of an XTbML file, a sheet, a column, or the rows of one sex.

    `rates` is keyed by age and calendar year (None for rates by age alone). `kind` and `per` are what
    the file itself says, if anything; `marked` means that it says so with a % sign on each rate. A `fault`
    is raised, and `remarks` are made, only if this part is chosen.

    `grid` is equal for the parts of one grid, and `keys` names that grid's further key columns. A `spare` part
    gives way to the probabilities beside it, unless it alone is asked for. Jobs choose parts by number, so
    those that not every release can read are `numbered_last`, where they move no other part's number.
    """

    label: str
    rates: RatesByAge = field(default_factory=dict)
    title: str = ""
    sex: str | None = None
    kind: str | None = None
    per: float | None = None
    marked: bool = False
    blank_ages: set[int] = field(default_factory=set)
    fault: str | None = None
    sheet: str = ""
    grid: int = 0
    keys: tuple[str, ...] = ()
    central: bool = False  # its numbers are central death rates
    says_measure: bool = False  # a heading or title says what its numbers are
    central_hint: str = ""  # where else the file suggests that they are central death rates
    counted: bool = False  # its rates were worked out from survivors, so they have no unit
    spare: bool = False
    numbered_last: bool = False
    remarks: list[Remark] = field(default_factory=list)


def words(text: str) -> list[str]:
    """The lower-case words and numbers of a heading, however it joins them."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold())


def sex_named(text: str, *, initials: bool = True) -> str | None:
    """The one sex that a heading names. In a title, an initial is more likely to name a table."""
    without_measure = re.sub(r"(?i)(?<![a-z])m ?[(_] ?x(?![a-z])", " ", text)  # m(x) is the central death rate
    named = {SEX_WORDS[word] for word in words(without_measure) if word in SEX_WORDS and (initials or len(word) > 1)}
    blended = re.search(r"\d\s*%|unisex|blend", text, re.IGNORECASE)
    return named.pop() if len(named) == 1 and not blended else None


def divide(value: float, per: float) -> float:
    """Divide in decimal, so that 0.741 per thousand is the very same float as 0.000741."""
    return value if per == 1 else float(Decimal(repr(value)) / Decimal(repr(per)))


def assemble(part: Part, kind: str, per: float, where: str) -> tuple[int, int | None, NDArray[np.float64]]:
    """The first age, first year and values of a part, once they are proved whole and of this kind."""
    if part.fault:
        raise InputError(part.fault)
    if part.kind not in (None, kind):
        raise wrong_kind(where, kind)
    if not part.rates:
        raise InputError(f"{where} holds no rates. Fill in a rate for each age.")
    ages = _consecutive({age for age, _ in part.rates}, "age", AGES, where)
    years = _consecutive({year for _, year in part.rates if year is not None}, "year", YEARS, where)
    columns: Sequence[int | None] = years or [None]
    for age in ages:
        for year in columns:
            if (age, year) not in part.rates:
                raise InputError(
                    f"{where} has no rate for age {age} in {year}. Give every age in every year.{_ONE_YEAR}"
                )
    if part.per is not None and per not in (1, part.per):
        raise InputError(
            f"{where} says that its rates are per {part.per:g}, but the job has rates_per = {per:g}. Remove rates_per."
        )
    per = 1 if part.counted else part.per or per
    values = np.array([[divide(part.rates[age, year], per) for year in columns] for age in ages])
    if kind == "table" and part.central and values.min() >= 0 and values[: max(90 - ages[0], 0)].max(initial=0) <= 2:
        # With deaths spread evenly over the year of age, q = m / (1 + m/2). Larger numbers are in another unit.
        values = np.minimum(values / (1 + values / 2), 1.0)
    _check_range(values, kind, per, ages, years, where)
    if per > 1 and not part.marked:
        _check_unit(values, kind, per, ages, where)
    if part.kind is None:
        _check_shape(values[:, -1], kind, ages, where)
    if kind == "scale" and part.blank_ages:
        # A table may start late or stop early, and says so. A scale would use its nearest age unseen.
        raise InputError(f"{where} has no rate for age {min(part.blank_ages)}. Give one, if only 0.")
    if len(columns) == 1:
        return ages[0], None, _without_padding(values[:, 0].copy())
    return ages[0], years[0], values


def _without_padding(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Drop the zeros that fill some tables' rows after their last age: they are not years without death."""
    end = len(np.trim_zeros(values, "b"))
    return values[:end] if 0 < end < len(values) - 2 and values[end - 1] >= 0.3 else values


def wrong_kind(where: str, kind: str, verb: str = "is") -> InputError:
    """The error for a table where a scale is wanted, or the reverse. `kind` is the one wanted."""
    if kind == "table":
        return WrongKindError(f"{where} {verb} an improvement scale, not a table. Give it as `improvement`.")
    return WrongKindError(f"{where} {verb} a table, not an improvement scale. Give it as `table`.")


def _consecutive(found: set[int], noun: str, allowed: range, where: str) -> range:
    if not found:
        return range(0)
    for end in (min(found), max(found)):
        if end not in allowed:
            raise InputError(f"{where} has the {noun} {end}. Keep to {noun}s {allowed[0]} to {allowed[-1]}.")
    span = range(min(found), max(found) + 1)
    missing = [number for number in span if number not in found]
    if missing:
        others = f" or {len(missing) - 1} more" if len(missing) > 1 else ""
        raise InputError(
            f"{where} has no rate for {noun} {missing[0]}{others}. "
            f"Give one for every {noun} from {span[0]} to {span[-1]}: rates are never interpolated."
            + _ONE_YEAR
            * (noun == "year")
        )
    return span


def _check_range(values: NDArray[np.float64], kind: str, per: float, ages: range, years: range, where: str) -> None:
    low, high = (0.0, 1.0) if kind == "table" else (-_LARGEST_IMPROVEMENT, _LARGEST_IMPROVEMENT)
    outside = np.argwhere(~((values >= low) & (values <= high)))
    if len(outside):
        row, column = outside[0]
        value = values[row, column]
        place = f"{where} has {value * per:g} at age {ages[row]}" + (f" in {years[column]}" if years else "")
        if kind == "scale":
            raise InputError(
                f"{place}, which is not a yearly improvement rate ({low:.0%} to {high:.0%}). For rates "
                "in percent, put % in their heading or after each. Give a table as `table`."
            )
        if value < 0:
            cure = "If this is an improvement scale, give it as `improvement`."
        elif len(values) > 2 and values[0, 0] > values[-1, 0] and (np.diff(values[:, 0]) <= 0).all():
            cure = "The numbers fall with age. If they are survivors, put `lx` in their heading or in a title."
        elif per == 1 and ages[row] >= 90 > ages[0] and values.max() < 10:
            cure = "If these are central death rates, put `mx` in their heading. Otherwise keep each rate to 1 or less."
        elif per == 1:
            cure = "If the rates are per thousand, set rates_per = 1000 in the basis (100 for percent)."
        else:
            cure = f"Check that the rates are per {per:g}."
        raise InputError(f"{place}, which is not a probability. {cure}")


def _check_unit(values: NDArray[np.float64], kind: str, per: float, ages: range, where: str) -> None:
    """A spreadsheet shows 0.012 as 1.2% under a heading that says percent: dividing again would be wrong."""
    high = 1.0 if kind == "table" else _LARGEST_IMPROVEMENT
    largest = np.abs(values).max()
    # A table in percent can stay under 1 into the sixties, but not under 0.1.
    too_light = kind == "scale" or ages[-1] >= 80 or (ages[-1] >= 60 and largest < 0.001)
    if too_light and 0 < largest * per <= high:
        raise InputError(
            f"{where} is said to hold rates per {per:g}, but none is over {high:g}, so they seem to be "
            "decimals already. Remove rates_per from the basis, or the unit from the heading."
        )


def _check_shape(values: NDArray[np.float64], kind: str, ages: range, where: str) -> None:
    """Tell a table from a scale where the file does not say: with age, one climbs and the other fades."""
    if kind == "table" and ages[-1] >= 85 and values[-1] < values.max() <= 0.1:
        raise wrong_kind(f"{where}, with a rate of {values[-1]:g} at age {ages[-1]},", kind, "looks like")
    oldest = values[-20:]
    climbs = len(oldest) == 20 and (np.diff(oldest) > 0).all() and oldest[-1] > 3 * oldest[0] > 0
    if kind == "scale" and climbs:
        raise wrong_kind(f"{where}, whose rates climb with age,", kind, "looks like")
