"""An experience study, one life and one day at a time, from the words of docs/reference/experience.md."""

import math
from collections import Counter, defaultdict
from datetime import date, timedelta

from naive.basis import YEAR, for_sex, tick

DAY = timedelta(1)


def birthday(birth, year):
    try:
        return birth.replace(year=year)
    except ValueError:
        return date(year, 3, 1)


def age_on(birth, day):
    return day.year - birth.year - (day < birthday(birth, day.year))


def has_started(row, day):
    if row.get("start_date"):
        return day >= row["start_date"]
    return row.get("status") is not None or age_on(row["birth_date"], day) >= (row.get("retirement_age") or 65)


def role(basis, row, day):
    if row.get("status") == "beneficiary":
        return "survivor_table" if "survivor_table" in basis.keys else "joint_table"
    if row.get("status") == "disabled" and "disabled_table" in basis.keys:
        return "disabled_table"
    return "table" if has_started(row, day) else "deferred_table"


def expected_in_a_year(basis, row, day, method):
    setback = for_sex(basis.keys.get("setback", 0), row["sex"], 0)
    birth = tick(row["birth_date"]) + round(YEAR * setback) - round(YEAR * (row.get("age_rating") or 0))

    def rate(age):
        q = basis.rate(role(basis, row, day), row["sex"], age, birth // YEAR + age)
        own = q * (row.get("mortality_multiplier") or 1) + (row.get("extra_deaths") or 0) / 1000
        return 1.0 if q == 1 else min(own, 1.0)

    age = (tick(day) - birth) // YEAR
    if method == "annual":
        return rate(age)
    while rate(age) == 1:
        age -= 1
    return -math.log(1 - rate(age))


def has_entered(row, day):
    return all(day >= (row.get(name) or date.min) for name in ("birth_date", "entry_date", "purchase_date"))


def study(rows, basis, first, last, method="central", omit=(), cells=()):
    """The figures by (sex, age, year, *cells)."""
    totals, lives = defaultdict(Counter), defaultdict(list)
    for row in rows:
        lives[row["certificate"], row["sex"], row["birth_date"]].append(row)

    def cell(row, day):
        own = row.get("status") if row.get("status") in ("beneficiary", "disabled") else None
        labels = row | {"status": own or ("in_pay" if has_started(row, day) else "deferred")}
        return totals[row["sex"], age_on(row["birth_date"], day), day.year, *(labels[name] for name in cells)]

    def expose(observed, day):
        for row in observed:
            birth, counts = row["birth_date"], row is observed[0]
            year = birth.year + age_on(birth, day)
            exposure = 1 / (birthday(birth, year + 1) - birthday(birth, year)).days
            expected = exposure * expected_in_a_year(basis, row, day, method)
            cell(row, day).update(
                exposure=exposure * counts,
                expected=expected * counts,
                exposure_amount=exposure * row["benefit"],
                expected_amount=expected * row["benefit"],
                expected_square=expected * row["benefit"] * sum(each["benefit"] for each in observed),
            )

    days = [first + DAY * count for count in range((last - first).days + 1)]
    days = [day for day in days if not any(since <= day <= until for since, until in omit)]
    for (_, _, birth), own in lives.items():
        death = next((row["death_date"] for row in own if row.get("death_date")), date.max)
        for day in days:
            entered = [row for row in own if has_entered(row, day)]
            if day < death:
                expose([row for row in entered if day < (row.get("exit_date") or date.max)], day)
            elif day == death:
                dying = [row for row in entered if day <= (row.get("exit_date") or date.max)]
                for row in dying:
                    cell(row, day).update(deaths=int(row is dying[0]), deaths_amount=row["benefit"])
                later = day
                while method == "annual" and age_on(birth, later) == age_on(birth, day):
                    expose(dying, later)
                    later += DAY
    return totals
