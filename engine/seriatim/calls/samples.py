"""Synthetic records and a first job, for `generate` and `init`."""

from collections.abc import Callable, Iterator
from numbers import Integral
from pathlib import Path

import polars as pl

from seriatim.errors import InputError
from seriatim.files.settings import Section
from seriatim.inforce import synthetic
from seriatim.inforce.readers.cards.punch import Punch

JOB = """\
# Paths are relative to this file. The keys that are commented out show their defaults.
valuation_date = 2026-12-31
records = "records.csv"      # synthetic; put your own file, folder or pattern here
output = "out"
strict = true                # any warning, or any column not used or ignored by name, gives exit status 3
# accept = []                # the codes of warnings that are as meant
# age_rule = "exact"         # exact | nearest | last
# fractional = "udd"         # udd | constant_force | woolhouse
# retirement_age = 65        # for records with no start_date
# cells = ["basis", "form", "sex", "age"]
# max_rejects = 0

[bases.main]
table = "GAR-1994"           # `seriatim tables` lists the names
interest = "4.5%"
"""


def write_job(folder: Path) -> Path:
    job, records = folder / "job.toml", folder / "records.csv"
    try:
        for path in job, records:
            if path.exists():
                raise InputError(f"{path} is already there, and is left as it is. Give another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        # One basis needs no purchase dates, and late ones would earn a warning at an earlier --date.
        synthetic.write((frame.drop("purchase_date") for frame in synthetic.generate(1000, contracts=8)), records)
        job.write_text(JOB, "utf-8")
    except OSError as error:
        raise InputError(f"{folder} can't be written to: {error.strerror}. Give another folder.") from None
    return job


def frames(given: Section, progress: Callable[[int, float], None] | None) -> Iterator[pl.DataFrame]:
    """The block that the keywords of `generate` describe. They are checked before the first frame is asked for."""
    count = given.need("count", given.whole("count", 0, 10**12), "1000")
    # Not read as a number, which would lose the last digits of a large seed.
    seed = given.need("seed", given.values.get("seed"), "1")
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise given.wrong("seed", "a whole number, 0 or more")
    block = synthetic.generate(
        count,
        seed=int(seed),
        order=given.choice("order", synthetic.ORDERS, "random"),
        mix=given.choice("mix", synthetic.MIXES, "mixed"),
        valuation_date=given.need("date", given.day("date"), '"2026-12-31"'),
        bases=given.each("basis", Section.text),
        contracts=given.need("contracts", given.whole("contracts", 1, 10_000_000), "200"),
    )

    def counted() -> Iterator[pl.DataFrame]:
        done = 0
        for frame in block:
            yield frame
            done += frame.height
            if progress:
                progress(done, done / max(count, 1))

    return counted()


def punch(given: Section) -> Punch | None:
    """How to punch a deck, or None if the keywords say nothing of it."""
    encoding, packed = given.text("encoding"), given.flag("packed")
    line_ends = given.choice("line_ends", ("lf", "crlf", "nl", "none"), "") or None
    return Punch(encoding or "ascii", packed, line_ends) if encoding or packed or line_ends else None
