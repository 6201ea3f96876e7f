"""Seeded synthetic records that are valid but awkward: month ends, leap days, table ends, combined forms."""

import calendar
import random
from datetime import date, timedelta

import polars as pl

SCHEMA = {
    "certificate": pl.String,
    "sex": pl.String,
    "birth_date": pl.Date,
    "benefit": pl.Float64,
    "start_date": pl.Date,
    "retirement_age": pl.Int64,
    "frequency": pl.Int64,
    "certain_years": pl.Float64,
    "end_date": pl.Date,
    "cola": pl.Float64,
    "survivor_fraction": pl.Float64,
    "joint_sex": pl.String,
    "joint_birth_date": pl.Date,
    "refund": pl.Float64,
    "refund_interest": pl.Float64,
    "death_benefit": pl.Float64,
    "death_benefit_end": pl.Date,
    "status": pl.String,
    "contract": pl.String,
    "basis": pl.String,
    "certain_only": pl.Boolean,
    "either_death": pl.Boolean,
    "popup_benefit": pl.Float64,
    "instalment_refund": pl.Float64,
    "cola_type": pl.String,
    "step_date": pl.Date,
    "step_benefit": pl.Float64,
    "lump_sum": pl.Float64,
    "lump_sum_date": pl.Date,
    "age_rating": pl.Float64,
    "mortality_multiplier": pl.Float64,
    "widow_fraction": pl.Float64,
    "payment_timing": pl.String,
    "cola_month": pl.Int64,
    "inflation_share": pl.Float64,
    "cola_floor": pl.Float64,
    "cola_cap": pl.Float64,
    "deferred_cola": pl.Float64,
    "preretirement_fraction": pl.Float64,
    "extra_deaths": pl.Float64,
}


def frame(records):
    """A frame of the columns that the records use. Certificates are numbered where there are none."""
    rows = [{"certificate": f"{number:05d}"} | record for number, record in enumerate(records, 1)]
    used = {name for row in rows for name in row}
    return pl.DataFrame(rows, schema={name: SCHEMA[name] for name in sorted(used)})


def months_after(day, months, day_of_month=None):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day_of_month or day.day, calendar.monthrange(year, month + 1)[1]))


def _day_near(rng, tomorrow, months):
    """A date some months from the valuation, often on or beside a boundary of the arithmetic."""
    if rng.random() < 0.3:
        return months_after(tomorrow, months - months % 6) + timedelta(days=rng.choice([-1, 0, 0, 1]))
    return months_after(tomorrow, months, rng.choice([1, 1, 15, 28, 29, 30, 31, rng.randint(1, 31)]))


def _birth(rng, tomorrow, youngest, oldest):
    years = rng.choice([rng.randint(youngest, oldest - 1), rng.randint(50, 85), rng.randint(55, 70)])
    if rng.random() < 0.12:
        years = oldest - rng.randint(1, 3)
    born = _day_near(rng, tomorrow, -12 * years - rng.randrange(7))
    return date(born.year, 2, 29) if calendar.isleap(born.year) and rng.random() < 0.3 else born


def _start(rng, tomorrow, birth):
    """The columns that set the start. It comes before age 79, while employee tables still run."""
    age = tomorrow.year - birth.year
    kind = rng.choice(["past", "past", "future", "future", "close", "default", "status"])
    if kind == "default":
        return {"retirement_age": rng.choice([None, 55, 62, 70])}
    if kind == "status":
        return {"status": rng.choice(["deferred", "in_pay", "beneficiary"])}
    if kind == "future" and age < 75:
        start = _day_near(rng, tomorrow, rng.randint(12, 12 * (77 - age)))
        return {"start_date": start, "status": rng.choice([None, "deferred"])}
    if kind == "close" and age < 77:
        return {"start_date": tomorrow + timedelta(days=rng.choice([-31, -2, -1, 0, 0, 1, 30, 180, 190]))}
    start = _day_near(rng, tomorrow, -rng.randint(2, 12 * rng.choice([2, min(age - 21, 25)])))
    return {"start_date": start, "status": rng.choice([None, None, "in_pay", "beneficiary"])}


def _record(rng, tomorrow, youngest, oldest):
    birth = _birth(rng, tomorrow, youngest, oldest)
    # Money is reported to the cent, so only large amounts put its tenth digit to the test.
    size = rng.choice([1e3, 1e4, 1e7, 1e7])

    def money(times):
        return round(size * times * rng.uniform(0.1, 1), 2)

    record = {
        "sex": rng.choice("MF"),
        "birth_date": birth,
        "benefit": 0.0 if rng.random() < 0.04 else money(1),
        "frequency": rng.choice([None, 12, 12, 4, 2, 1]),
        "cola": rng.choice([None, None, 0.0, 0.02, 0.055]),
        **_start(rng, tomorrow, birth),
    }
    start = record.get("start_date")
    if rng.random() < 0.35 and (start or record.get("status") in (None, "deferred")):
        record["certain_years"] = rng.choice([0.25, 1, 2.5, 5, 10, 10, 121 / 12, 30])
    if rng.random() < 0.2:
        begun = max(start or months_after(birth, 12 * 70), tomorrow)
        months = rng.choice([8, 13, 60, rng.randint(8, 400)]) + round(12 * record.get("certain_years", 0))
        record["end_date"] = _day_near(rng, begun, months)
    if rng.random() < 0.4 and record.get("status") != "beneficiary":
        record["survivor_fraction"] = rng.choice([0.5, 2 / 3, 1.0])
        record["joint_sex"] = rng.choice("MF")
        record["joint_birth_date"] = _birth(rng, tomorrow, youngest, oldest)
    if rng.random() < 0.35:
        record["refund"] = money(rng.choice([0.3, 5, 10]))
        record["refund_interest"] = rng.choice([None, 0.0, 0.04])
    if rng.random() < 0.3:
        record["death_benefit"] = money(10)
        record["death_benefit_end"] = rng.choice([None, _day_near(rng, tomorrow, rng.randint(7, 400))])
    return record


def awkward(count, seed, valuation_date, youngest=26, oldest=119):
    """A frame of `count` records, with every life between the two ages."""
    rng = random.Random(seed)
    tomorrow = valuation_date + timedelta(days=1)
    return frame([_record(rng, tomorrow, youngest, oldest) for _ in range(count)])


FEATURES = (
    "widow",
    "either_death",
    "popup",
    "cola",
    "step",
    "instalment_refund",
    "lump_sum",
    "rating",
    "assumed_spouse",
    "certain_only",
)
_JOINT = ("survivor_fraction", "joint_sex", "joint_birth_date")


def _without(record, *columns):
    return {name: value for name, value in record.items() if name not in columns}


def _with_form(form, record, rng, tomorrow):
    """The record with one more form, and without whatever can't go with it."""
    benefit = record["benefit"] or 1e6
    begun = max(record.get("start_date") or tomorrow, tomorrow)
    spouse = {"joint_sex": rng.choice("MF"), "joint_birth_date": _birth(rng, tomorrow, 26, 116)}
    joint = spouse | {"survivor_fraction": rng.choice([0.5, 2 / 3, 1.0])}
    if form == "widow":
        return spouse | record | {"widow_fraction": rng.choice([0.5, 0.5, 1.0])}
    if form == "either_death":
        return joint | _without(record, "refund") | {"either_death": True}
    if form == "popup":
        amounts = {"benefit": benefit, "popup_benefit": benefit * rng.choice([1, 1.12, 2])}
        return joint | _without(record, "refund", "either_death") | amounts
    if form == "cola":
        kind = rng.choice(["simple", "simple", "compound"]) if record.get("start_date") else "compound"
        return record | {"cola_type": kind, "cola": rng.choice([-0.03, -0.01, 0.03, 0.1])}
    if form == "step":
        day = _day_near(rng, rng.choice([begun, tomorrow]), rng.choice([-30, -1, 0, 3, rng.randint(1, 200)]))
        return record | {"benefit": benefit, "step_date": day, "step_benefit": benefit * rng.choice([0, 0.6, 1.5])}
    if form == "instalment_refund":
        record = _without(record, "end_date", "either_death", "popup_benefit")
        record = _without(record, "refund") if record.get("survivor_fraction") else record
        record |= {"step_benefit": benefit * 0.7} if record.get("step_benefit") == 0 else {}
        years = 0.1 if (record.get("cola") or 0) < 0 else rng.choice([0.04, 1, 5, rng.uniform(0, 15)])
        return record | {"benefit": benefit, "instalment_refund": round(benefit * years, 2)}
    if form == "lump_sum":
        day = _day_near(rng, rng.choice([begun, tomorrow]), rng.choice([-30, -1, 0, 0, rng.randint(1, 500)]))
        return record | {"lump_sum": benefit * 3, "lump_sum_date": day}
    if form == "rating":
        ratings = {"age_rating": rng.choice([None, -4, -0.5, 0.75, 1])}
        return record | ratings | {"mortality_multiplier": rng.choice([None, 0.5, 1.75, 12])}
    if form == "assumed_spouse":
        shares = {} if record.get("instalment_refund") or record.get("widow_fraction") else joint
        return _without(shares | record, "joint_birth_date") | {"joint_sex": rng.choice([None, None, "M", "F"])}
    assert form == "certain_only"
    lifeless = ("status", "refund", "death_benefit", "either_death", "popup_benefit", "widow_fraction")
    record = _without(record, *_JOINT, *lifeless, "instalment_refund", "certain_years", "end_date")
    term = {
        "certain_years": rng.choice([2.5, 10, 121 / 12, 40]),
        "end_date": _day_near(rng, begun, rng.randint(8, 300)),
    }
    record |= _without(term, rng.choice([None, *term])) | {"start_date": record.get("start_date") or begun}
    return _without(record, *rng.choice([(), ("sex", "birth_date")])) | {"certain_only": True}


def featured(count, seed, valuation_date, forms=FEATURES):
    """Awkward records that each have one of the features in turn, and often others of them too."""
    rng = random.Random(seed)
    tomorrow = valuation_date + timedelta(days=1)
    records = []
    for number in range(count):
        chosen = {forms[number % len(forms)], *(f for f in forms if f != "certain_only" and rng.random() < 0.25)}
        record = _record(rng, tomorrow, 26, 114)
        while "widow" in chosen and (record.get("start_date") or tomorrow) <= tomorrow and rng.random() < 0.9:
            record = _record(rng, tomorrow, 26, 114)
        for form in FEATURES:
            if form in chosen:
                record = _with_form(form, record, rng, tomorrow)
        records.append(record)
    return frame(records)


_STATUSES = ("beneficiary", "disabled", "deceased", "deceased_before_start")
CONTRACT_FEATURES = (
    "arrears",
    "indexed",
    "cola_month",
    "deferred_cola",
    "survivor",
    "preretirement",
    "extra_deaths",
    *_STATUSES,
)
_ON_A_DEATH = ("survivor", "preretirement")
_BEFORE_THE_START = ("deferred_cola", "survivor", "preretirement", "beneficiary", "deceased_before_start")


def _record_for(feature, rng, tomorrow):
    """A record whose start is often where the feature has most to do: in the future, or on or beside T."""
    future, close, anywhere = range(1, 10**6), range(-2, 2), None
    days = rng.choice([future, future if feature in _BEFORE_THE_START else anywhere, close, anywhere, anywhere])
    while True:
        record = _record(rng, tomorrow, 26, 114)
        if days is anywhere or (record.get("start_date") and (record["start_date"] - tomorrow).days in days):
            return record


def _with_status(status, record, rng, tomorrow):
    record = record | {"status": status}
    start = record.get("start_date")
    if not start and status != "deceased_before_start":
        record = _without(record, "certain_years")
    if not status.startswith("deceased") or record.get("certain_only"):
        return record
    # A start on the valuation date is before T at the close, and is T itself at the open.
    if status == "deceased_before_start" or (start and start >= tomorrow - timedelta(days=1)):
        record = _without(record, "widow_fraction")
    if status == "deceased_before_start":
        return record
    if record.get("survivor_fraction") and (not start or start < tomorrow):
        record = _without(record, "refund")
    if not start and tomorrow.year - record["birth_date"].year < 72:
        record["start_date"] = _day_near(rng, tomorrow, -rng.randint(7, 40))
        record = _without(record, "refund") if record.get("survivor_fraction") else record
    elif start and record.get("joint_birth_date") and start < tomorrow and rng.random() < 0.2:
        record["birth_date"] = _day_near(rng, tomorrow, -12 * rng.randint(121, 145))
    return record


def _with_feature(feature, record, rng, tomorrow):
    """The record with one more of a contract's features, and without whatever can't go with it."""
    spouse = {"joint_sex": rng.choice("MF"), "joint_birth_date": _birth(rng, tomorrow, 26, 116)}
    spouse = {} if "joint_sex" in record or rng.random() < 0.25 else spouse
    if feature == "arrears":
        return record | {"payment_timing": rng.choice(["arrears"] * 7 + ["advance"])}
    if feature == "indexed":
        # With inflation near 3%: free, floors and caps that bite, a floor alone, and limits with nothing to hold.
        limits = [(1, None, None), (0.6, 0.01, 0.05), (0.25, 0.02, None), (2, None, 0.04), (0, 0.015, 0.015)]
        limits += [(0, None, 0.01), (None, 0.05, 0.01)] + (
            [] if record.get("instalment_refund") else [(1, -0.02, -0.01)]
        )
        share, floor, cap = rng.choice(limits)
        cola = rng.choice([None, 0.0]) if share or (share == 0 and floor) else record.get("cola")
        return record | {"cola": cola, "inflation_share": share, "cola_floor": floor, "cola_cap": cap}
    if feature == "cola_month":
        start = record.get("start_date") or record["birth_date"]
        month = rng.choice([tomorrow.month, tomorrow.month, tomorrow.month % 12 + 1, start.month, rng.randint(1, 12)])
        cola = {} if record.get("cola") or "inflation_share" in record else {"cola": 0.03}
        return record | cola | {"cola_month": month}
    if feature == "deferred_cola":
        return record | {"deferred_cola": rng.choice([-0.01, 0.025, 0.05])}
    if feature == "survivor":
        record = _without(record, "refund") if record.get("instalment_refund") else record
        return spouse | {"survivor_fraction": rng.choice([0.5, 2 / 3, 1.0])} | record
    if feature == "preretirement":
        return spouse | record | {"preretirement_fraction": rng.choice([0.5, 0.75, 1.0])}
    if feature == "extra_deaths":
        return record | {"extra_deaths": rng.choice([0.5, 5, 5, 40, 40, 300, 1000])}
    return _with_status(feature, record, rng, tomorrow)


def contracts(count, seed, valuation_date, features=CONTRACT_FEATURES):
    """Awkward records that each have one of `features` in turn, and often others of them and of `FEATURES` too.

    They need a basis with `inflation` and `assumed_spouse`, and stay valid when rolled forward by up to three years.
    """
    rng = random.Random(seed)
    tomorrow = valuation_date + timedelta(days=1)
    records = []
    for number in range(count):
        leading = features[number % len(features)]
        chosen = {leading, *(f for f in features if f not in _STATUSES and rng.random() < 0.3)}
        statuses = [f for f in features if f in _STATUSES]
        if statuses and leading not in statuses and rng.random() < 0.25:
            chosen.add(rng.choice(statuses))
        if "deceased_before_start" in chosen and rng.random() < 0.8:
            chosen.add("preretirement")
        if "deceased" in chosen and rng.random() < 0.7:
            chosen |= set(_ON_A_DEATH)
        record = _record_for(leading, rng, tomorrow)
        for form in FEATURES:
            if form != "certain_only" and rng.random() < 0.2:
                record = _with_form(form, record, rng, tomorrow)
        if leading not in _ON_A_DEATH and rng.random() < 0.08:
            record, chosen = _with_form("certain_only", record, rng, tomorrow), chosen - set(_ON_A_DEATH)
        for feature in CONTRACT_FEATURES:
            if feature in chosen:
                record = _with_feature(feature, record, rng, tomorrow)
        records.append(record)
    return frame(records)
