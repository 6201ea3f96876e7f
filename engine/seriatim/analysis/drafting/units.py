"""The unit of each column of numbers: stated where the header or the cells prove it, and asked for otherwise."""

from collections.abc import Mapping

from seriatim.analysis.drafting.lines import Line, question, toml
from seriatim.analysis.drafting.meanings import AMOUNTS
from seriatim.analysis.drafting.survey import Seen
from seriatim.inforce.advice import says, stated_reading, states_period
from seriatim.inforce.columns import COLUMNS

_PERCENT = r"pct|pc|perc|percent|percentage"
_GREATEST_USUAL_INCREASE = 0.08


def amount_question(subject: str, implied_point: bool = False, note: str = "") -> Line:
    advice = ["1 if it is yearly, 12 if it is monthly, or 4 if it is quarterly."]
    advice += ["If its last two digits are cents, 0.01 if it is yearly, or 0.12 if it is monthly."] * implied_point
    advice += [note] * bool(note)
    return question("benefit", f"Is {subject} a yearly or a monthly amount?", *advice, likely=1)


def _amount(name: str, seen: Seen, used: Mapping[str, Seen], fixed: bool) -> Line | None:
    ours = seen.header == name or ("certificate" in used and used["certificate"].header.lower() == "certificate")
    ours = ours and seen.header.lower() == name
    implied_point = fixed and not any("." in cell or "," in cell for cell in seen.values)
    reading = stated_reading(seen.header, name)
    if name not in AMOUNTS:
        return Line(name, reading.factor, f"its header says: {reading.unit}") if reading.factor != 1 else None
    if implied_point and states_period(seen.header):
        return question(name, f"Is {toml(seen.header)} in cents?", '"cents" if it is, or else 1.', likely=1)
    if not (states_period(seen.header) or ours or set(AMOUNTS) <= set(used)):
        per_payment = "If it is the amount of each payment, and frequencies differ, give benefit a formula instead."
        in_units = f"Its header says {reading.unit}, so multiply that by {reading.factor:g}."
        note = in_units if reading.factor != 1 else per_payment * ("frequency" in used)
        return amount_question(toml(seen.header), implied_point, note)
    return Line(name, reading.factor, f"its header says: {reading.unit}") if reading.factor != 1 else None


def _rate(name: str, seen: Seen) -> Line | None:
    sizes, high = [abs(number) for number in seen.numbers if number], COLUMNS[name].high
    if not sizes:
        return None
    says_percent, is_share = says(seen.header, _PERCENT), high >= 1
    if says_percent and min(sizes) > high and max(sizes) <= 100 * high:
        return Line(name, "percent", "as its header says, and its cells agree")
    # A share of 1% or less is not believable. An increase of 0.03% is, if only just.
    fraction = max(sizes) <= high if is_share else max(sizes) <= _GREATEST_USUAL_INCREASE and not says_percent
    if (fraction and set(sizes) != {1}) or (seen.header == name and max(sizes) <= high):
        return None
    example = "50" if is_share else "3"
    return question(
        name,
        f"Is {toml(seen.header)} in percent, or a fraction? It runs from {min(sizes):g} to {max(sizes):g}.",
        f'"percent" if {example} stands for {example}%, or 1 if {int(example) / 100:g} does.',
        f"If it is a flag or a code, delete this line and say what each stands for under [layout.codes.{name}].",
        likely="percent" if max(sizes) > high else 1,
    )


def unit_line(name: str, seen: Seen, used: Mapping[str, Seen], fixed: bool) -> Line | None:
    """None if the column needs no unit. `fixed` is for fixed-width text, which often leaves out the point."""
    kind, reading = COLUMNS[name].kind, stated_reading(seen.header, name)
    if kind == "money":
        return _amount(name, seen, used, fixed)
    if reading.factor != 1:
        return Line(name, "months" if reading.unit == "in months" else reading.factor, "as its header says")
    return _rate(name, seen) if kind == "rate" else None
