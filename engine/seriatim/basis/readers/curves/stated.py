"""What the user says about a file of curves, apart from the file itself."""

from dataclasses import dataclass
from typing import NamedTuple


class Advice(NamedTuple):
    """How a message names each thing that the user may say."""

    source: str
    name: str
    percent: str
    percent_example: str
    decimals: str
    compounding: str
    set_compounding: str
    set_one_of: str


KEYS = Advice(
    source="the job",
    name="key",
    percent="percent = true",
    percent_example=', as in interest = { curve = "spots.csv", percent = true }',
    decimals="percent = false",
    compounding='compounding = "{}"',
    set_compounding="Beside `curve`, set",
    set_one_of="`compounding`",
)
OPTIONS = Advice(
    source="the command",
    name="option",
    percent="--percent",
    percent_example="",
    decimals="--decimals",
    compounding="--compounding {}",
    set_compounding="Set",
    set_one_of="--compounding",
)


@dataclass(frozen=True)
class Stated:
    """A job's keys, or a command's options. None leaves the answer to the file."""

    percent: bool | None = None
    compounding: str | None = None
    advice: Advice = KEYS
