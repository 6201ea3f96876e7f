"""Bare numbers and instants give the dates that were meant, or a message that leads to them."""

import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import seriatim
from helpers.desk import HEADER, block

GAM_1994 = '[bases.main]\ntable = "GAM-1994"\ninterest = 0.04'
GAM_1983 = GAM_1994.replace("1994", "1983")
CLEAN = block(200)
DATES = pl.col(pl.Date)
DAYS_TO_1970 = {"excel": 25569, "sas": 3653, "unix": 0}


def doubts(results):
    """The codes of the warnings about how dates were read."""
    return [code for code in results.manifest["warning_codes"] if code.startswith(("date_", "time_"))]


def outcome(results):
    assert results.rejects.rows() == []
    return f"{results.totals['reserve']:.2f}", doubts(results)


def lives(**columns):
    return pl.DataFrame({"certificate": "1", "sex": "M", "birth_date": date(1950, 6, 1), "benefit": 1, **columns})


def dates_read(desk, column, records, layout="", **options):
    """A column's dates, or the reasons for their rejects, and the codes of any warnings."""
    results = desk.run(records, f'cells = ["{column}"]\n[layout]\n{layout}', **options)
    found = dict(results.reserves.select("row", column).collect().rows() + results.rejects["row", "reason"].rows())
    return [found[row] for row in sorted(found)], doubts(results)


def serial(year):
    return (date(year, 7, 19) - date(1899, 12, 30)).days


def test_sas_days_stop_the_run_and_the_advice_gives_the_right_value(desk):
    text = f"{HEADER},start_date\n1,M,4512,12000,28276\n2,F,6898,9000,30650\n"
    with pytest.raises(seriatim.InputError, match=r"4512.*1912-05-08.*1972-05-09.*1982-05-10") as stop:
        desk.run(text, bases=GAM_1994)
    advice = re.search(r'(date_system = "\w+") if it is 1972', str(stop.value))[1]
    for key in advice, "date_system = 1960", 'date_system = "Stata"':
        assert outcome(desk.run(text, f"[layout]\n{key}", GAM_1994)) == ("148953.55", [])
    assert outcome(desk.run(text, "layout.date_system = 1900", GAM_1994)) == ("28948.10", [])


@pytest.mark.parametrize("kind", [pl.String, pl.Int32, pl.Float64])
@pytest.mark.parametrize("system", DAYS_TO_1970)
def test_a_block_in_days_gives_the_clean_total_or_asks(desk, system, kind):
    expected = outcome(desk.run(CLEAN))
    records = CLEAN.with_columns((DATES.cast(pl.Int32) + DAYS_TO_1970[system]).cast(kind))
    assert outcome(desk.run(records, f'layout.date_system = "{system}"')) == expected
    if system == "excel":
        assert outcome(desk.run(records)) == outcome(desk.run(records, 'layout.date_order = "mdy"')) == expected
        return
    messages = set()
    for size in 7, 1000:
        with pytest.raises(seriatim.InputError, match="date_system") as stop:
            desk.run(records, f"partition_size = {size}\nmax_rejects = 1000")
        messages.add(str(stop.value))
    assert len(messages) == 1


@pytest.mark.parametrize("born", [date(1950, 6, 1), "14/06/1950"])
@pytest.mark.parametrize(("column", "days"), [("start_date", [20089, 21550]), ("end_date", [27394, 32000])])
def test_sas_days_are_noticed_beside_written_birth_dates(desk, born, column, days):
    with pytest.raises(seriatim.InputError, match=f"{column} has {days[0]}"):
        desk.run(lives(birth_date=born, **{column: days}))


def test_small_and_negative_days(desk):
    records = lives(birth_date=["-3652", "-0.5", "0", "1", "1950", "-1"])
    found, _ = dates_read(desk, "birth_date", records, 'date_system = "sas"\nempty_dates = [-1]')
    assert found == [
        *(date(1950, 1, 1), date(1959, 12, 31), date(1960, 1, 1), date(1960, 1, 2), date(1965, 5, 4)),
        "is empty",
    ]


def test_the_earliest_serials_need_the_layouts_word(desk):
    records = lives(birth_date=[serial(1905), serial(1930)])
    assert "date_system" in dates_read(desk, "birth_date", records, date="1993-12-31")[0][0]
    found, _ = dates_read(desk, "birth_date", records, 'date_system = "excel"', date="1993-12-31")
    assert found == [date(1905, 7, 19), date(1930, 7, 19)]


@pytest.mark.parametrize("years", [(1914, 1955), (1923, 1950, 1960), (1922, 1924, *range(1935, 1960))])
def test_a_few_centenarians_do_not_stop_a_sound_file(desk, years):
    records = lives(birth_date=[serial(year) for year in years])
    assert dates_read(desk, "birth_date", records) == ([date(year, 7, 19) for year in years], [])


def test_years_and_placeholders_are_rejects_and_no_evidence(desk):
    found, warnings = dates_read(desk, "birth_date", lives(birth_date=[serial(1950), 1950, 1962, -1, -1, 0]))
    assert (found[0], warnings) == (date(1950, 7, 19), [])
    assert all(reason.startswith("is not a date") for reason in found[1:])


def test_a_block_that_is_as_believable_in_sas_days_gets_a_warning(desk):
    records, days = lives(birth_date=[serial(1931), serial(1940)]), [date(1931, 7, 19), date(1940, 7, 19)]
    assert dates_read(desk, "birth_date", records) == (days, ["date_system_unproved"])
    assert dates_read(desk, "birth_date", records, 'date_system = "excel"') == (days, [])


def test_digits_that_lost_a_zero_follow_the_layouts_order(desk):
    text = f"{HEADER},start_date\n1,M,1964-12-15,12000,40130\n2,F,1967-03-22,9000,40132\n"
    order = '[layout]\ndate_order = "mdy"\n'
    assert outcome(desk.run(text, order, GAM_1983)) == ("214109.27", ["date_system_unproved"])
    assert outcome(desk.run(text, order + 'date_system = "digits"', GAM_1983)) == ("214109.27", [])
    assert outcome(desk.run(text.replace("4013", "401203"), order, GAM_1983)) == ("214109.27", [])
    assert outcome(desk.run(text, order + 'date_system = "excel"', GAM_1983)) == ("291655.27", [])
    assert outcome(desk.run(text, "", GAM_1983)) == ("291655.27", ["date_system_unproved"])
    for unsettled, keys in (text.replace("1964-12-15", "12/15/1964"), order), (text.replace("40132", "120132"), ""):
        with pytest.raises(seriatim.InputError, match='date_system = "digits" and date_order = "mdy" if it is 1 April'):
            desk.run(unsettled, keys)


def test_a_placeholder_of_six_digits_does_not_turn_serials_into_digits(desk):
    layout = 'date_order = "mdy"\nempty_dates = [999999, "9999-12-31"]'
    found = dates_read(desk, "end_date", lives(end_date=[50130, 54789, 999999, 2958465]), layout)
    assert found == ([date(2037, 3, 31), date(2050, 1, 1), None, None], [])


def test_a_year_first_date_may_lose_several_zeros(desk):
    found, _ = dates_read(desk, "start_date", lives(start_date=[315, 1201, 50315, 991231]), 'date_order = "ymd"')
    assert found == [date(2000, 3, 15), date(2000, 12, 1), date(2005, 3, 15), date(1999, 12, 31)]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("date_system = 1901", '"sas", "unix"'),
        ('date_system = "digits"', "date_order is missing"),
        ('time_zone = "Europe/Berln"', 'such as "Europe/Berlin"'),
        ('time_zone = "+01:00"', "IANA name"),
    ],
)
def test_bad_keys(desk, key, message):
    with pytest.raises(seriatim.InputError, match=message):
        desk.run(CLEAN, f"layout.{key}")


STORED = {
    "zoned": lambda utc: utc,
    "in another zone": lambda utc: utc.dt.convert_time_zone("America/Chicago"),
    "naive": lambda utc: utc.dt.replace_time_zone(None),
    "text": lambda utc: utc.dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
    "text with an offset": lambda utc: utc.dt.convert_time_zone("America/Chicago").dt.strftime("%F %T%.3f%:z"),
    "naive text": lambda utc: utc.dt.strftime("%d %b %Y %I:%M %p"),
}


@pytest.mark.parametrize("way", STORED)
def test_berlins_midnights_warn_until_the_zone_is_named(desk, way):
    records = pl.DataFrame(
        {
            "certificate": ["A1", "A2"],
            "sex": ["M", "F"],
            "birth_date": [date(1955, 3, 14), date(1964, 6, 1)],
            "benefit": [12000, 6000],
            "start_date": [date(2020, 1, 1), date(2029, 1, 1)],
            "frequency": 1,
        }
    )
    utc = DATES.cast(pl.Datetime).dt.replace_time_zone("Europe/Berlin").dt.convert_time_zone("UTC")
    records = records.with_columns(STORED[way](utc))
    assert outcome(desk.run(records, "partition_size = 1", GAM_1994)) == ("188145.87", ["time_zone_unknown"] * 2)
    assert outcome(desk.run(records, 'layout.time_zone = "Europe/Berlin"', GAM_1994)) == ("200117.00", [])


@pytest.mark.parametrize("zone", ["Europe/London", "Australia/Sydney", "Asia/Kolkata", "America/New_York"])
def test_summer_time_is_followed_in_any_year(desk, zone):
    days = [date(year, month, 1) for year in (1970, 2020, 2045, 2110) for month in (1, 7)]
    instants = [datetime.combine(day, time(), ZoneInfo(zone)).astimezone(UTC) for day in days]
    records = lives(end_date=instants, start_date=date(1969, 1, 1))
    assert dates_read(desk, "end_date", records, f'time_zone = "{zone}"') == (days, [])


@pytest.mark.parametrize("layout", ["", 'time_zone = "America/New_York"'])
@pytest.mark.parametrize(
    "cell",
    [
        datetime(1962, 1, 1),
        datetime(1962, 1, 1, 6),
        datetime(1962, 1, 1, tzinfo=UTC),
        datetime(1962, 1, 1, tzinfo=ZoneInfo("Asia/Tokyo")),
        "1962-01-01T00:00:00+01:00",
        "01JAN1962:00:00:00",
    ],
)
def test_a_midnight_keeps_its_date(desk, cell, layout):
    assert dates_read(desk, "birth_date", lives(birth_date=[cell]), layout) == ([date(1962, 1, 1)], [])


@pytest.mark.parametrize(("stored", "other"), [(True, pa.int8()), (False, pa.int8()), (True, pa.decimal256(50))])
@pytest.mark.parametrize("zone", [None, "UTC"])
def test_int96_placeholders_are_as_in_any_other_file(desk, stored, other, zone):
    ends = [datetime(2040, 1, 1), datetime(9999, 12, 31), datetime(1, 1, 1), datetime.max - timedelta(seconds=1)]
    table = lives(benefit=[1] * 4).to_arrow().append_column("end_date", pa.array(ends, pa.timestamp("us", zone)))
    table = table.append_column("other", pa.nulls(4, other))
    pq.write_table(table, desk.folder / "a.parquet", use_deprecated_int96_timestamps=True, store_schema=stored)
    listed = 'empty_dates = ["9999-12-31", "0001-01-01"]'
    for layout in listed, f'{listed}\ntime_zone = "Europe/Berlin"':
        assert dates_read(desk, "end_date", None, layout, name="a.parquet") == ([date(2040, 1, 1), *[None] * 3], [])
    found, _ = dates_read(desk, "end_date", None, name="a.parquet")
    assert all("outside the years" in reason for reason in found[1:])


def test_the_first_day_of_the_julian_calendar_is_the_same_placeholder(desk):
    records = lives(end_date=pl.Series([(date.min - date(1970, 1, 1)).days - 2]).cast(pl.Date).cast(pl.Datetime("us")))
    assert dates_read(desk, "end_date", records, 'empty_dates = ["0001-01-01"]') == ([None], [])
    assert "outside the years" in dates_read(desk, "end_date", records)[0][0]


def test_a_lone_point_is_empty(desk):
    rows = "1,M,01JAN1962,12000,in_pay,.,.,.\n2,F,01JAN1960,9000,in_pay,0, . ,\n"
    text = f"{HEADER},status,certain_years,end_date,joint_sex\n{rows}"
    assert outcome(desk.run(text, bases=GAM_1983)) == ("255910.03", [])
    coded = desk.run(text, 'cells = ["certain_years"]\nlayout.codes.certain_years = { "." = 0, 0 = 0 }')
    assert coded.cells["certain_years"].to_list() == [0]
