"""The date of a cell that also has a time of day. A midnight in Berlin, stored in UTC, falls on the day before."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from seriatim.remarks import RunWarning

TIME = r"(?i)[T ,:]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([AP]M)? ?(Z|UTC|GMT|([-+])(\d\d)(?::?(\d\d))?)?$"
_HOUR = 3600
_START = datetime(1970, 1, 1, tzinfo=UTC)


class Dated(NamedTuple):
    """`doubtful` marks the cells whose date may be a day out, and is None if there can be none."""

    days: pl.Series
    doubtful: pl.Series | None = None


def _may_be_a_midnight(clock: pl.Series) -> pl.Series:
    """Whether a time with no zone is what a midnight east of Greenwich, up to 14 hours ahead, becomes in UTC."""
    return (clock >= 10 * _HOUR) & (clock % 300 == 0)


def _in_zone(utc: pl.Series, zone: str) -> pl.Series:
    """The dates of some seconds since 1970 in UTC. Polars could convert them, but knows no summer time after 2099."""
    rules, distinct = ZoneInfo(zone), utc.drop_nulls().unique()
    # A placeholder such as 9999-12-31 lies at the very edge of Python's calendar.
    within = (_START + timedelta(seconds=each) for each in distinct.clip(-(10**10), 2 * 10**10))
    ahead = pl.Series([(each.astimezone(rules).utcoffset() or timedelta()).total_seconds() for each in within])
    local = utc + utc.replace_strict(distinct, ahead.cast(pl.Int64), default=None, return_dtype=pl.Int64)
    return (local // (24 * _HOUR)).cast(pl.Date)


def of_timestamps(cells: pl.Series, zone: str | None) -> Dated:
    """A midnight keeps its date, whatever the zone: it is how a plain date is stored."""
    local = cells.dt.replace_time_zone(None)
    days, clock = local.dt.date(), local.dt.time().to_physical() // 10**9
    timed = (clock != 0).fill_null(False)
    if not timed.any():
        return Dated(days)
    zoned = getattr(cells.dtype, "time_zone", None) is not None
    if zone is None:
        return Dated(days, timed if zoned else _may_be_a_midnight(clock))
    return Dated(_in_zone(cells.dt.epoch("s"), zone).zip_with(timed, days))


def _clock(time: str) -> tuple[int, int | None]:
    """Seconds after midnight, and how many the time is ahead of UTC, if it says."""
    match = re.match(TIME, time)
    if match is None:
        return 0, None
    hour, minute, second, half, zone, sign, hours_ahead, minutes_ahead = match.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    ahead = (int(hours_ahead or 0) * _HOUR + int(minutes_ahead or 0) * 60) * (-1 if sign == "-" else 1)
    return hours * _HOUR + int(minute) * 60 + int(second or 0), ahead if zone else None


def of_text(days: pl.Series, times: pl.Series, zone: str | None) -> Dated:
    """`days` are the dates as written, and `times` the text that followed each."""
    distinct = times.drop_nulls().unique()
    clocks = pl.DataFrame([_clock(time) for time in distinct], {"clock": pl.Int64, "ahead": pl.Int64}, orient="row")
    if not (clocks["clock"] != 0).any():
        return Dated(days)
    cells = times.to_frame("time").join(clocks.with_columns(time=distinct), "time", "left", maintain_order="left")
    clock, ahead = cells["clock"].fill_null(0), cells["ahead"]
    if zone is None:
        return Dated(days, ((clock != 0) & ahead.is_not_null()) | _may_be_a_midnight(clock))
    seconds = days.to_physical().cast(pl.Int64) * 24 * _HOUR + clock - ahead.fill_null(0)
    return Dated(_in_zone(seconds, zone).zip_with(clock != 0, days))


def warning(file: str, column: str) -> RunWarning:
    return RunWarning(
        "time_zone_unknown",
        f"{file} has times other than midnight in {column}, and each date was kept as written. If they are local "
        "midnights stored in UTC, the dates may be a day early. Under [layout] in the job, name the zone where they "
        'are midnights, as in time_zone = "Europe/Berlin". If the dates in UTC are right, set time_zone = "UTC".',
    )
