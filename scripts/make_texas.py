"""Write the tables of jobs/texas-teachers.toml for which only some points are at hand.

    python scripts/make_texas.py [FOLDER]

The points are from the Teacher Retirement System of Texas's actuarial valuation at 31 August 2024. Each table passes
through them. What lies between and beyond them is ours, by the rule that each function states.
"""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Rates = NDArray[np.float64]

# Pensioners' deaths per thousand.
AGES_GIVEN = (60, 70, 80, 90, 100)
IN_2023 = {"male": (5.887, 12.897, 43.322, 155.022, 377.793), "female": (4.147, 8.246, 29.884, 114.234, 315.134)}
IN_2053 = {"male": (3.916, 8.870, 31.088, 128.249, 345.230), "female": (2.758, 5.671, 21.445, 94.505, 287.972)}
# Percentages: by years from normal retirement, and by age.
TERMINATION = {1: 1.69, 2: 1.88, 5: 2.16, 10: 2.40, 20: 2.67, 30: 2.83}
DISABILITY = {30: 0.025, 40: 0.033, 50: 0.169, 60: 0.595}

AGES = np.arange(15, 121)


def mortality(sex: str) -> Rates:
    """In 2023. The rate's logarithm is straight between points, and the end pieces run on, up to a rate of 1."""
    logs = np.log(np.array(IN_2023[sex]) / 1000)
    slopes = np.diff(logs) / np.diff(AGES_GIVEN)
    beyond = slopes[0] * np.minimum(AGES - AGES_GIVEN[0], 0) + slopes[-1] * np.maximum(AGES - AGES_GIVEN[-1], 0)
    return np.minimum(np.exp(np.interp(AGES, AGES_GIVEN, logs) + beyond), 1)


def improvement(sex: str) -> Rates:
    """The level yearly fall from 2023 to 2053. It is straight between points, level before them, and 0 from 110."""
    falls = 1 - (np.array(IN_2053[sex]) / IN_2023[sex]) ** (1 / 30)
    return np.interp(AGES, (*AGES_GIVEN, 110), (*falls, 0))


def between(points: dict[int, float], places: Sequence[int]) -> Rates:
    """The rate's logarithm is straight between points, and level beyond them."""
    return np.exp(np.interp(places, list(points), np.log(list(points.values())))) / 100


def write(path: Path, header: str, places: Iterable[int], *columns: Rates) -> None:
    rows = (
        ",".join([str(at), *(f"{rate:.6f}" for rate in rates)]) for at, *rates in zip(places, *columns, strict=True)
    )
    path.write_text("\n".join([header, *rows]) + "\n", "utf-8", newline="\n")


def main(folder: Path) -> None:
    years, ages = range(1, 41), range(15, 75)
    write(folder / "pensioner-mortality.csv", "age,male,female", AGES, mortality("male"), mortality("female"))
    write(folder / "improvement.csv", "age,male,female", AGES, improvement("male"), improvement("female"))
    write(folder / "termination-later.csv", "years_to_unreduced,rate", years, between(TERMINATION, years))
    write(folder / "disability.csv", "age,rate", ages, between(DISABILITY, ages))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "records/texas")
