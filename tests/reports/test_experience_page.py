"""The page of `experience`, as a real browser lays it out."""

import polars as pl

from helpers.browser import ODD_TEXT, WIDE, laid_out
from helpers.studies import GAR, life, overall, simulated, study


def test_the_page_is_well_laid_out_for_one_life_or_many(desk):
    many = simulated(4000, seed=1).with_columns(
        contract=pl.format("{} {}", pl.col("certificate") % 30, pl.lit(ODD_TEXT))
    )
    keys = {"cells": ["contract"], "bases": {ODD_TEXT: GAR}, "scenarios": {ODD_TEXT: {"mortality_multiplier": 1.2}}}
    faulty = [life(1, "1950-01-01", 0.0, exit_date="2020-01-02", death_date="2021-01-01"), life(ODD_TEXT, "1850-01-01")]
    cases = {
        "many": (many, {"keys": keys, "method": "annual", "omit": "2020-03-01..2020-12-31"}),
        "one": ([life(1, "1950-01-01", death_date="2020-01-01")], {}),
        "faulty": (faulty, {}),
        "long": ([life(n, f"{1935 + n}-01-01", 10.0 ** (n / 6)) for n in range(50)], {"first": "1986-01-01"}),
    }
    answers = {name: study(desk, rows, out=desk.folder / name, **options) for name, (rows, options) in cases.items()}
    found = laid_out(desk, {name: (desk.folder / name / "report.html").read_text("utf-8") for name in cases})
    page, answer = found[f"many {WIDE}"], answers["many"]
    assert page["sections"] == ["multiplier", "compared", "rates", "ratios", "controls", "tested", "sources"]
    proposal = answer.manifest["proposal"]
    shown = f"{overall(answer)['ratio_amount']:.1%}", proposal["bases"][0]["line"], f"{proposal['reserve_after']:,.2f}"
    assert all(text in page["text"] for text in (*shown, ODD_TEXT, "ratios.parquet has 10 more"))
    assert "leaves out 1 rejected record" in found[f"faulty {WIDE}"]["text"]
