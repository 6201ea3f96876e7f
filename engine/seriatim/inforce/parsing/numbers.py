"""Numbers as people write them: $1,234.56, 1.234,56, 50% and 12.0."""

from collections.abc import Callable

import numpy as np
import polars as pl
import pyarrow as pa

from seriatim.files import spellings
from seriatim.inforce.columns import Column
from seriatim.inforce.parsing.buffers import series_of, views_of
from seriatim.inforce.parsing.common import Parsed, as_text, mended, tidy, where
from seriatim.inforce.source import Indexes
from seriatim.kernel import text_numbers

_FREQUENCIES = {
    word: count
    for count, words in {
        12: "m monthly month",
        4: "q quarterly quarter",
        2: "s h semiannual semiannually halfyearly",
        1: "a y annual annually yearly",
    }.items()
    for word in words.split()
}


def _taken_apart(text: pl.Series) -> pl.DataFrame:
    """Each cell's digits and marks, and whether it is negative or a percentage."""
    bare = pl.col("text").str.replace(spellings.CURRENCY_IN_RECORDS, "")
    bare = bare.str.replace_all(spellings.GROUPING, " ").str.replace(spellings.MINUS_SIGN, "-")
    written = (
        text.to_frame("text")
        .with_columns(bare=bare.str.strip_chars())
        .with_columns(
            percent=pl.col("bare").str.contains(spellings.PERCENT_SIGN),
            bare=pl.col("bare").str.replace(spellings.PERCENT_SIGN, "$1"),
        )
    )
    digits = pl.col("bare").str.replace(spellings.NEGATIVE, "$1$2$3").str.replace(r"^\+", "").str.strip_chars()
    return written.with_columns(negative=pl.col("bare").str.contains(spellings.NEGATIVE), digits=digits).with_columns(
        point=pl.col("digits").str.contains(spellings.WITH_POINT),
        comma=pl.col("digits").str.contains(spellings.WITH_COMMA),
    )


def decimal_marks(cells: pl.Series) -> dict[str, str]:
    """A cell for each decimal mark that these cells prove."""
    written = _taken_apart(tidy(cells.unique(maintain_order=True)))
    proofs = {".": written.filter("point", ~pl.col("comma")), ",": written.filter("comma", ~pl.col("point"))}
    return {mark: found["text"][0] for mark, found in proofs.items() if found.height}


def _read_again(text: pl.Series, column: Column, decimal: Callable[[str], str]) -> pl.DataFrame:
    written, digits = _taken_apart(text), pl.col("digits")
    uses_point = pl.col("point") & ~pl.col("comma")
    if column.kind != "money":  # no rate or term runs into thousands
        uses_point |= pl.col("point") & digits.str.contains(".", literal=True)
    elif (doubtful := written.filter(digits.str.contains(spellings.THOUSAND_OR_DECIMAL))).height:
        uses_point |= pl.col("point") & (decimal(doubtful["text"][0]) == ".")
    by_comma = pl.when("comma").then(digits.str.replace_all("[. ]", "").str.replace(",", "."))
    plain = pl.when(uses_point).then(digits.str.replace_all("[, ]", "")).otherwise(by_comma)
    # Moving the point in the text gives 4.7% exactly the value of 0.047.
    percentage = (plain + "e-2").cast(pl.Float64, strict=False) if column.kind == "rate" else None
    value = pl.when("percent").then(percentage).otherwise(plain.cast(pl.Float64, strict=False))
    value = pl.when("negative").then(-value).otherwise(value)
    if column.name == "frequency":
        word = pl.col("text").str.to_lowercase().str.replace_all(r"[-_ ]", "")
        value = value.fill_null(word.replace_strict(_FREQUENCIES, default=None, return_dtype=pl.Float64))
    unread = value.is_null() & pl.col("text").is_not_null() & (pl.col("bare") != "-")
    return written.select("percent", value=value, reason=pl.when(unread).then(pl.lit("is not a number")))


def _in_units(values: pl.Series, unit: float) -> pl.Series:
    """Dividing by 100 is exact where multiplying by 0.01 is not. NumPy divides; Polars would multiply."""
    if unit >= 1:
        return values if unit == 1 else values * unit
    return pl.Series(values.fill_null(0).to_numpy() / round(1 / unit, 9)).set(values.is_null(), None)


def parse_number(cells: pl.Series, column: Column, unit: float, decimal: Callable[[str], str]) -> Parsed:
    """`decimal` gives the file's decimal mark. It is asked only about a cell, like 1.234, that needs it."""
    if cells.dtype.is_numeric():
        exact = cells.cast(pl.String) if cells.dtype == pl.Float32 else cells  # 0.03, and not 0.029999999329
        return Parsed(_in_units(exact.cast(pl.Float64), unit))
    text = as_text(cells)
    numbers, states = text_numbers.read_numbers(views_of(text), len(text), column.kind == "money")
    plain = _in_units(series_of(numbers, states == text_numbers.READ, pa.float64()), unit)
    unread = np.flatnonzero(states == text_numbers.UNREAD)
    if not unread.size:
        return Parsed(plain)
    rest = _parse_text(text.gather(unread), column, unit, decimal)
    return Parsed(plain.scatter(unread, rest.values), [(unread[at], reason) for at, reason in rest.problems])


def looks_like_fraction(values: pl.Series, column: Column, unit: float) -> list[tuple[Indexes, str]]:
    """The rates that are too small to have been percentages, though the layout says that they were."""
    if column.kind != "rate" or unit != 0.01:
        return []
    least = 0.0015 if column.name == "interest" else 0.01 if column.high >= 1 else 0.0009
    tiny = (values != 0) & (values.abs() <= least)
    return [(where(tiny), "looks like a fraction already, but the layout's units say percent")]


def _parse_text(text: pl.Series, column: Column, unit: float, decimal: Callable[[str], str]) -> Parsed:
    """Numbers written in any way."""
    values = text.cast(pl.Float64, strict=False)
    again = values.is_null() & text.is_not_null()
    if column.kind == "money":
        small = where(values < 1000)
        again = again.scatter(small[where(text.gather(small).str.contains(r"\.\d{3}$"))], True)
    if not again.any():
        return Parsed(_in_units(values, unit))
    indexes = where(again)
    second = _read_again(tidy(text.gather(indexes)), column, decimal)
    scaled = second["value"].zip_with(second["percent"].fill_null(False), _in_units(second["value"], unit))
    return mended(_in_units(values, unit), indexes, scaled, second["reason"])
