"""The synthetic mix `plan`: the census of an open pension plan, with actives, deferred lives and pensioners."""

from collections.abc import Callable

import numpy as np
import polars as pl

from seriatim.kernel.jit.rows import Floats

# The share of lives older than each age.
OLDER_THAN = (0.0, 0.002, 0.02, 0.07, 0.16, 0.27, 0.42, 0.62, 0.82, 1.0)
# The share of lives that have retired, by age. The rest are active or, while under 64, may have left.
_AGES, _RETIRED = (55.0, 60.0, 65.0, 69.0), (0.0, 0.2, 0.75, 1.0)
_DEFERRED_SHARE, _MARRIED_SHARE = 0.2, 0.65
_FIRST_AGE = 21


def with_census(
    lives: pl.DataFrame, age: Floats, uniform: Callable[[str], Floats], deferred_start: pl.Series
) -> pl.DataFrame:
    """`lives` has a `benefit`, a `start_date` at retirement and a spouse for everyone, and each keeps what suits it.

    `uniform` gives each life a random number from 0 to 1 for a purpose.
    """
    retired = uniform("retired") < np.interp(age, _AGES, _RETIRED)
    deferred = ~retired & (age > 28) & (age < 64) & (uniform("left") < _DEFERRED_SHARE)
    is_active, is_retired = pl.lit(pl.Series(~retired & ~deferred)), pl.lit(pl.Series(retired))
    # Turnover leaves more members with short service than with long.
    service = np.minimum(age - _FIRST_AGE, 42) * uniform("service") ** 1.5
    salary = (32_000 + 45_000 * uniform("grade") + 120_000 * uniform("rank") ** 12) * 1.015**service
    balance = salary * service * (0.045 + 0.015 * uniform("balance"))
    married = pl.lit(pl.Series(uniform("married") < _MARRIED_SHARE))
    survivor = np.array([0.5, 0.5, 0.75, 1.0])[(uniform("survivor") * 4).astype(np.int64)]
    # A leaver's pension is for part of a career.
    earned = pl.Series(np.minimum((age - _FIRST_AGE) / 60, 0.5))
    return lives.select(
        pl.exclude("benefit", "start_date", "joint_sex", "joint_birth_date"),
        status=pl.when(is_active)
        .then(pl.lit("active"))
        .when(is_retired)
        .then(pl.lit("in_pay"))
        .otherwise(pl.lit("deferred")),
        salary=pl.when(is_active).then(pl.Series(salary.round(0))),
        service=pl.when(is_active).then(pl.Series(service.round(2))),
        balance=pl.when(is_active).then(pl.Series(balance.round(2))),
        benefit=pl.when(is_retired).then("benefit").when(~is_active).then((pl.col("benefit") * earned).round(2)),
        start_date=pl.when(is_retired).then("start_date").when(~is_active).then(deferred_start),
        survivor_fraction=pl.when(~is_active & married).then(pl.Series(survivor)),
        joint_sex=pl.when(married).then("joint_sex"),
        joint_birth_date=pl.when(married).then("joint_birth_date"),
    )
