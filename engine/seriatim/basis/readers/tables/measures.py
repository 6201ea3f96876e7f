"""From the other functions of a life table to probabilities of death."""

import re
from itertools import pairwise

from seriatim.basis.readers.tables.parts import RatesByAge
from seriatim.errors import InputError
from seriatim.files.sheets import Row, Sheet, number

Places = dict[tuple[int, int | None], tuple[Row, int]]

_THOUSANDS = {",": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?"), ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?")}


def read_survivors(sheet: Sheet, places: Places) -> RatesByAge:
    """q(x) = 1 - l(x+1) / l(x), within each calendar year."""
    living = _living(sheet, places)
    last = max((age for (age, _), lives in living.items() if lives), default=0)
    rates: RatesByAge = {}
    for (age, year), lives in living.items():
        following = living.get((age + 1, year))
        if following is not None and following > lives:
            row, _ = places[age + 1, year]
            raise InputError(
                f"{sheet.at(row)} has more survivors at age {age + 1} than at {age}. "
                "Mend the number; or, if these are rates of death, head them `qx`."
            )
        if following is None and age < last:
            raise InputError(f"{sheet.where} has no survivors for age {age + 1}. Give them for every single age.")
        if age <= last:
            rates[age, year] = (lives - (following or 0)) / lives if lives else 1.0
    # The survivors of a table that stops early do not all die in its last year, so that year has no rate.
    unfinished = not any(age > last for age, _ in living) and last < 100
    if unfinished and all(rate < 0.25 for (age, _), rate in rates.items() if age == last - 1):
        return {key: rate for key, rate in rates.items() if key[0] < last}
    return rates


def _living(sheet: Sheet, places: Places) -> RatesByAge:
    """Survivors are large numbers, so 99,363 has a separator of thousands if every such mark can be one."""
    texts = {key: row.cell(at) for key, (row, at) in places.items()}
    for mark, pattern in _THOUSANDS.items():
        marked = [text for text in texts.values() if mark in text]
        if marked and all(map(pattern.fullmatch, marked)):
            texts = {key: text.replace(mark, "") for key, text in texts.items()}
            break
    living = {}
    for key, text in texts.items():
        lives = number(text)
        if lives is None or lives < 0:
            raise InputError(f"{sheet.at(places[key][0])} has {text[:40]!r} where survivors should be. Give a number.")
        living[key] = lives
    return living


def start_at_radix(places: Places) -> bool:
    """Whether the youngest age has 10,000 or a greater power of ten, as a column of survivors usually has."""
    row, at = places[min(places)] if places else (Row(0, []), 0)
    return number(row.cell(at)) in [10.0**power for power in range(4, 10)]


def run_like_survivors(sheet: Sheet, places: Places) -> bool:
    """Whether numbers start high and never rise, which no rate of death does."""
    try:
        living = _living(sheet, places)
    except InputError:
        return False
    year = next(iter(living), (0, None))[1]
    column = [lives for (_, its_year), lives in sorted(living.items()) if its_year == year]
    return len(column) > 2 and column[-1] < column[0] > 0.5 and all(a >= b for a, b in pairwise(column))
