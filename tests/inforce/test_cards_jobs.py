"""Decks through the whole job."""

import re

import polars as pl
import pytest

import seriatim
from helpers.desk import ROOT, block
from seriatim.inforce import synthetic
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.readers.cards.punch import Punch, design

KEYS = 'layout = "x.layout.toml"'


def reserves(folder):
    return pl.read_parquet(folder / "reserves").select("certificate", "form", "reserve")


@pytest.mark.parametrize(
    ("name", "punch"),
    [
        ("x.deck", None),
        ("x.deck", Punch("ebcdic", packed=True)),
        ("x.deck", Punch("ascii", packed=True, line_ends="crlf")),
        ("x.deck.gz", Punch("cp500", line_ends="nl")),
    ],
)
def test_a_deck_is_valued_as_its_csv_is(desk, name, punch):
    frame = block(2_000, mix="all", bases=["main"])
    desk.run(frame, name="records.csv", out="csv")
    synthetic.write([frame[:700], frame[700:]], desk.folder / name, punch)
    desk.run(name=name, keys=KEYS)
    assert reserves(desk.out).height == 2_000
    assert reserves(desk.out).equals(reserves(desk.folder / "csv"))


def test_every_column_has_a_field_that_holds_its_codes_and_its_sign():
    types = {"text": pl.String, "code": pl.String, "date": pl.Date}
    frame = pl.DataFrame(schema={name: types.get(column.kind, pl.Float64) for name, column in COLUMNS.items()})
    for field, column in zip(design(frame, Punch()).fields, COLUMNS.values(), strict=True):
        assert column.low >= 0 or field.sign == "overpunch"
        assert all(len(str(code)) <= field.width for code in column.codes)


def test_the_documented_cards_are_valued_as_their_records_are(desk):
    page = (ROOT / "docs/reference/cards.md").read_text(encoding="utf-8")
    desk.write("x.layout.toml", re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    desk.run(re.search(r"```text\n(.*?)```", page, re.DOTALL)[1], name="x.deck", keys=KEYS)
    records = (
        "certificate,sex,birth_date,monthly_benefit,start_date,certain_years\n"
        "000417,M,1950-03-14,1234.56,2015-04-01,\n000982,F,1958-11-02,800.00,2023-12-01,10\n"
    )
    desk.run(records, out="csv")
    assert reserves(desk.out).height == 2
    assert reserves(desk.out).equals(reserves(desk.folder / "csv"))


def test_a_bad_cell_is_a_reject_and_never_a_default(desk):
    path = desk.folder / "x.deck"
    synthetic.write([block(5, mix="benchmark")], path)
    first = int(re.search(r'cola = { columns = "(\d+)', (desk.folder / "x.layout.toml").read_text())[1])
    cards = path.read_bytes().split(b"\n")
    cards[2] = cards[2][: first - 1] + b"O2{" + cards[2][first + 2 :]
    desk.run(b"\n".join(cards), name="x.deck", keys=KEYS)
    rejects = pl.read_csv(desk.out / "rejects.csv")
    assert rejects.select("row", "line", "column", "value").rows() == [(2, 3, "cola", "O2{")]
    assert reserves(desk.out).height == 4


def test_a_lost_card_stops_the_run_with_nothing_written(desk):
    assert desk.command("generate", 50, "--out", "x.deck", "--mix", "single", "--encoding", "ebcdic").returncode == 0
    deck = (desk.folder / "x.deck").read_bytes()
    assert len(deck) == 52 * 80
    with pytest.raises(seriatim.InputError, match="counts 50 records, but 49 were read"):
        desk.run(deck[:800] + deck[880:], name="x.deck", keys=KEYS)
    assert {path.name for path in desk.folder.iterdir()} == {"job.toml", "x.deck", "x.layout.toml"}


def test_a_deck_of_no_records(desk):
    synthetic.write(synthetic.generate(0), desk.folder / "x.deck")
    header, trailer = (desk.folder / "x.deck").read_text().splitlines()
    assert (header[:3], trailer.rstrip()) == ("HDR", "TRL" + "0" * 25 + "{" + "0" * 11)


def test_the_1962_job_values_what_its_cards_say(desk):
    """The cards are sliced here without the reader."""
    for name in "jobs/1962.toml", "records/1962.deck", "records/1962.layout.toml":
        desk.write(name, (ROOT / name).read_bytes())
    seriatim.run(desk.folder / "jobs/1962.toml")

    def number(text, decimals):
        return text.strip() and f"{text.translate(str.maketrans('{ABCDEFGHI', '0123456789'))}e-{decimals}"

    def day(text):
        return text.strip() and f"{text[:4]}-{text[4:6]}-{text[6:]}"

    lines = [
        "certificate,sex,birth_date,benefit,start_date,certain_years,cola,survivor_fraction,joint_sex,"
        "joint_birth_date,refund,refund_interest"
    ]
    for card in (ROOT / "records/1962.deck").read_text().splitlines()[1:-1]:
        cells = [card[:9], card[16], day(card[17:25]), number(card[25:33], 2), day(card[33:41]), card[41:43].strip()]
        cells += [number(card[43:46], 3), number(card[46:51], 4), card[51].strip(), day(card[52:60])]
        lines.append(",".join([*cells, number(card[60:69], 2), number(card[69:72], 3)]))
    basis = '[bases.b]\ntable = "soa:809"\nimprovement = "Scale-C"\ninterest = 0.03\nsetback = { female = 5 }'
    desk.run("\n".join(lines), bases=basis, date="1962-12-31", out="csv")
    assert reserves(desk.out / "1962").height == 500
    assert reserves(desk.out / "1962").equals(reserves(desk.folder / "csv"))
