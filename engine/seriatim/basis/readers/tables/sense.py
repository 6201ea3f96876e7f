"""Whether rates could be human mortality: they rise with age, and give a believable expectation of life."""

import numpy as np
from numpy.typing import NDArray

from seriatim.basis.readers.tables.parts import Part
from seriatim.errors import InputError
from seriatim.remarks import RunWarning

Values = NDArray[np.float64]

# Years at 65. The heaviest tables of disabled lives give about 7, and the lightest projections about 30.
_EXPECTATION = (6, 33)
_FEWEST_AGES = 9  # fewer show no trend


def examine(first_age: int, values: Values, where: str) -> list[RunWarning]:
    """Warnings on a table's rates, in its first and last years if it has years.

    Turnover and test tables are valued on purpose, so only probabilities of survival are refused.
    """
    columns = [values] if values.ndim == 1 else [values[:, -1], values[:, 0]]
    rates = columns[0]
    if len(rates) >= _FEWEST_AGES and first_age <= 80 and np.median(rates[:_FEWEST_AGES]) > 0.9 > rates[1:].min():
        raise InputError(
            f"{where} has {rates[0]:g} at age {first_age} and falls with age, so it holds chances of surviving, not of "
            "dying. If they are for one year each, give 1 minus each. If they run from one first age, head them `lx`."
        )
    warnings = []
    if doubt := next(filter(None, (_unlike_mortality(first_age, column) for column in columns)), None):
        advice = "Check that it is the table and the part that you mean, and check its unit."
        warnings.append(RunWarning("table_not_mortality", f"{where} does not look like mortality: {doubt}. {advice}"))
    elif doubt := _out_of_line(first_age, rates):
        warnings.append(RunWarning("table_rate_out_of_line", f"{where} has {doubt}. Check that rate."))
    elif doubt := _ends_early(first_age, rates):
        warnings.append(RunWarning("table_ends_early", f"{where} {doubt}. Use a table that runs to the oldest ages."))
    return warnings


def is_like_mortality(part: Part) -> bool:
    """Whether a part's numbers climb with age as mortality does, whatever their unit and whatever ages they skip."""
    year = next(iter(part.rates), (0, None))[1]
    rates = sorted((age, rate) for (age, its_year), rate in part.rates.items() if its_year == year and 40 <= age <= 95)
    if len(rates) < 3 or rates[0][1] <= 0:
        return False
    (young, low), (old, high) = rates[0], rates[-1]
    return bool(high > low * 1.02 ** (old - young))


def _between(first_age: int, rates: Values, youngest: int, oldest: int) -> tuple[int, Values]:
    """The first of these ages that the table has, and their rates. Its last rate only closes it."""
    start = max(youngest, first_age)
    return start, rates[:-1][start - first_age : max(oldest + 1 - first_age, 0)]


def _unlike_mortality(first_age: int, rates: Values) -> str | None:
    start, working = _between(first_age, rates, 15, 70)
    if len(working) and working.max() > 0.2:
        return f"its rate at age {start + working.argmax()} is {working.max():g}"
    start, older = _between(first_age, rates, 45, 95)
    if len(older) < _FEWEST_AGES:
        start, older = _between(first_age, rates, 30, 95)
    third = len(older) // 3
    if len(older) >= _FEWEST_AGES and older[-third:].mean() <= 1.02 * older[:third].mean():
        return f"its rates do not rise from age {start} to {start + len(older) - 1}"
    last_age = first_age + len(rates) - 1
    if first_age <= 65 and last_age >= 95:
        years = 0.5 + np.cumprod(1 - _between(first_age, rates, 65, last_age)[1]).sum()
        if not _EXPECTATION[0] <= years <= _EXPECTATION[1]:
            return f"it gives an expectation of life of {years:.1f} years at 65"
    return None


def _out_of_line(first_age: int, rates: Values) -> str | None:
    """A slipped decimal point makes one rate ten times its neighbours, or a tenth of them."""
    start, older = _between(first_age, rates, 50, 100)
    for at in range(1, len(older) - 1):
        low, high = sorted((older[at - 1], older[at + 1]))
        if low > 0 and not low / 4 <= older[at] <= high * 4:
            return f"{older[at]:g} at age {start + at}, between {older[at - 1]:g} and {older[at + 1]:g}"
    return None


def _ends_early(first_age: int, rates: Values) -> str | None:
    """A last row such as "85 and over" ends every life at once. A basis itself refuses a table that just stops."""
    last_age = first_age + len(rates) - 1
    if first_age <= 65 < last_age and (rates[-1] >= 0.25 or last_age >= 100):
        alive = np.prod(1 - rates[65 - first_age : -1])
        if alive > 0.15:
            return f"ends every life at age {last_age}, which {alive:.0%} of those aged 65 reach"
    return None
