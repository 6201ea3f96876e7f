"""`seriatim init`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim.errors import InputError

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


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")] = Path()) -> None:
    """Write a job file and sample records, ready to run."""
    from seriatim.inforce import synthetic

    job, records = folder / "job.toml", folder / "records.csv"
    for path in job, records:
        if path.exists():
            raise InputError(f"{path} is already there, and is left as it is. Give another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # One basis needs no purchase dates, and late ones would earn a warning at an earlier --date.
        synthetic.write((frame.drop("purchase_date") for frame in synthetic.generate(1000, contracts=8)), records)
        job.write_text(JOB, "utf-8")
    except OSError as error:
        raise InputError(f"{folder} can't be written to: {error.strerror}. Give another folder.") from None
    print(f"Wrote {job} and 1,000 synthetic records. Next:\n\n  seriatim run {job}")
