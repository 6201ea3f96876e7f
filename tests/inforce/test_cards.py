"""The card reader, on bytes written by hand and on arbitrary ones."""

import dataclasses
import gzip
import json
import pickle
import random
import re
import tomllib
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seriatim import InputError
from seriatim.files.settings import Section
from seriatim.inforce.readers.cards import digits
from seriatim.inforce.readers.cards.deck import Deck
from seriatim.inforce.readers.cards.format import Field, read_card_format
from seriatim.inforce.readers.cards.punch import punch_integers

quick = settings(
    max_examples=100, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
FIELDS = """
fields.name = { columns = "1-3", type = "text" }
fields.amount = { columns = "4-8", type = "number", decimals = 2, sign = "overpunch" }
fields.note = { columns = "9-10", type = "text" }
"""
PLAIN = "length = 10" + FIELDS
PROVED = f"""{PLAIN}
header.mark = "HDR"
trailer = {{ mark = "TRL", count = {{ columns = "4-5" }}, totals.amount = {{ columns = "6-10" }} }}
"""
CARDS = ["0011234EXY", "0029000{  ", "0030001JZ "]
ROWS = [("001", 123.45, "XY"), ("002", 900.0, None), ("003", -0.11, "Z")]
# 123.45 + 900.00 - 0.11 = 1,023.34, of which five digits hold 023.34.
DECK = ["HDR       ", *CARDS, "TRL0302334"]


def card_format(text):
    return read_card_format(Section(tomllib.loads(text), "layout.toml", Path(), "cards."))


def read(desk, data, layout=PLAIN, rows=2):
    """The rows, and each fault as (line, position, value, reason)."""
    deck = Deck(desk.write("x.deck", data), card_format(layout))
    found, faults = [], []
    for piece in deck.pieces(range(len(deck.headers)), rows):
        raw = pickle.loads(pickle.dumps(piece)).read()
        assert [(column.dtype, len(column)) for column in raw.columns] == [(kind, piece.rows) for kind in deck.types]
        found += zip(*raw.columns, strict=True)
        for bad in raw.malformed:
            lines = raw.lines[bad.indexes]
            faults += [(line, bad.position, value, bad.reason) for line, value in zip(lines, bad.values, strict=True)]
    return found, faults


def cell(data, encoding="ascii", type="number", **keys):
    field = Field("x", 1, len(data), type, **keys)
    column, bad = digits.column(np.frombuffer(data, np.uint8)[None], field, encoding)
    assert not bad[0] or column[0] is None
    return "bad" if bad[0] else column[0]


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({"decimals": 2}, {b"012345": 123.45, b"    29": 0.29, b"   ": None, b"12 ": "bad", b"1 2": "bad"}),
        ({}, {b"12A": "bad", b"12{": "bad", b"1O2": "bad", b"-12": "bad", b"1.2": "bad", b"\0\0": "bad"}),
        ({"sign": "overpunch"}, {b"12{": 120, b"12I": 129, b"12}": -120, b"12R": -129, b"123": 123, b"12t": -124}),
        ({"sign": "overpunch"}, {b"00{": 0, b"00}": 0, b"1A2": "bad", b"12S": "bad", b"12 ": "bad"}),
        ({"sign": "leading_overpunch"}, {b"J23": -123, b"{23": 23, b"12J": "bad"}),
        ({"sign": "leading"}, {b"-012": -12, b"+012": 12, b"  12": 12, b"1012": "bad", b"-  ": "bad"}),
        ({"sign": "trailing"}, {b"012-": -12, b"012 ": 12, b"0123": "bad"}),
        ({"point": True, "decimals": 2}, {b" 12.50": 12.5, b" .05": 0.05, b"1250": "bad", b"12.5": "bad"}),
        ({"point": True, "decimals": 2}, {b" . 5": "bad", b"    ": None}),
        ({"packed": True, "decimals": 2}, {b"\x12\x34\x5c": 123.45, b"\x01\x2d": -0.12, b"\x01\x2f": 0.12}),
        ({"packed": True}, {b"\x00\x0d": 0, b"  ": None, b"\x12\x34": "bad", b"\x1a\x3c": "bad", b"\0\0": "bad"}),
        ({"encoding": "cp037"}, {b"\xf1\xf2": 12, b"\x40\x40": None, b"\xf1\xc2": "bad", b"12": "bad"}),
        ({"encoding": "cp273", "sign": "overpunch"}, {b"\xf1\xc0": 10, b"\xf1\xd0": -10, b"\xf1\xd9": -19}),
        ({"type": "date"}, {b"19500314": "19500314", b" 10250": "010250", b"      ": None, b"1950O314": "bad"}),
        ({"type": "date", "packed": True}, {b"\x00\x31\x41\x95\x0f": "03141950", b"\x00\x10\x25\x0c": "010250"}),
        ({"type": "date", "packed": True}, {b"\x12\x60\x31\x4c": "bad", b"\x05\x00\x31\x4d": "bad"}),
        ({"type": "text"}, {b" 007 ": "007", b"  ": None, b"A\xe9": "bad", b"A\0": "bad"}),
        ({"type": "text", "encoding": "cp037"}, {b"\xd1\xe2\xf5\xf0\x40": "JS50", b"\xd9\x51": "Ré", b"\xba": "["}),
        ({"type": "text", "encoding": "cp1047"}, {b"\xad\x5f\xbd": "[^]"}),
    ],
)
def test_cells_written_by_hand(keys, cells):
    assert {data: cell(data, **keys) for data in cells} == cells


def test_a_minus_zero_has_no_sign():
    assert str(cell(b"00}", sign="overpunch")) == str(cell(b"\x0d", packed=True)) == "0.0"


@quick
@given(st.integers(1 - 10**18, 10**18 - 1), st.integers(0, 18), st.sampled_from(["ascii", "cp500"]), st.booleans())
def test_a_punched_number_comes_back_correctly_rounded(value, decimals, encoding, packed):
    keys = {"packed": True} if packed else {"sign": "overpunch"}
    data = punch_integers(np.array([value]), Field("x", 1, 10 if packed else 18, "number", **keys), encoding).tobytes()
    assert cell(data, encoding, decimals=decimals, **keys) == float(Fraction(value, 10**decimals))


@quick
@given(st.binary(min_size=1, max_size=6) | st.text(" 0129{}AJR-.", min_size=1, max_size=6).map(str.encode))
def test_any_bytes_are_read_as_a_pattern_reads_them(data):
    text, otherwise = data.decode("latin-1"), "bad" if data.strip(b" ") else None
    assert cell(data) == (int(text) if re.fullmatch(" *[0-9]+", text) else otherwise)
    signed = otherwise
    if re.fullmatch(" *[0-9]*[0-9{}A-Rp-y]", text):
        kind, digit = divmod("0123456789{ABCDEFGHI}JKLMNOPQRpqrstuvwxy".index(text[-1]), 10)
        signed = int(f"{text[:-1]}{digit}") * (-1 if kind > 1 else 1)
    assert cell(data, sign="overpunch") == signed
    match = re.fullmatch("([0-9]+)([a-f])", data.hex())
    assert cell(data, packed=True) == (int(match[1]) * (-1 if match[2] in "bd" else 1) if match else otherwise)


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize(
    ("encoding", "end"),
    [("ascii", end) for end in ("", "\n", "\r\n", "\r")] + [("cp037", end) for end in ("", "\x85", "\n", "\r\n")],
)
def test_every_framing(desk, encoding, end, closed, zipped):
    data = (end.join(DECK) + end * closed).encode(encoding)
    assert read(desk, gzip.compress(data) if zipped else data, f'encoding = "{encoding}"\n{PROVED}') == (ROWS, [])


@pytest.mark.parametrize(
    "data",
    [
        "\n".join(DECK).encode("utf-8-sig"),
        "\r\n".join(DECK).encode("utf-16"),
        "\r\n".join(DECK) + "\r\n\x1a",
        "\n\n".join(DECK) + "\n          \n",
        "".join(DECK) + "\r\n",
        "\r\n".join(DECK).replace("\r", "", 2),
    ],
)
def test_what_editors_and_transfers_add(desk, data):
    assert read(desk, data, PROVED) == (ROWS, [])


def test_short_and_long_cards_are_rejects_and_shift_nothing(desk):
    rows, faults = read(desk, "004234E12\n" + "\n".join(CARDS) + "\n00511234E12\n0061x34E  \n")
    assert rows == [("004", None, None), *ROWS, ("005", None, None), ("006", None, None)]
    assert [fault[:3] for fault in faults] == [(1, None, "9 bytes"), (5, None, "11 bytes"), (6, 1, "1x34E")]
    assert "trimmed = true" in faults[0][3]


def test_trimmed_cards_are_padded_only_when_declared(desk):
    data = "\n".join(card.rstrip() for card in DECK)
    assert read(desk, data, f"trimmed = true\n{PROVED}") == (ROWS, [])
    with pytest.raises(InputError, match=r"card 3, is shorter .* trimmed = true"):
        read(desk, data, PROVED)
    _, faults = read(desk, "001123\n00212345 \n", f"trimmed = true\n{PLAIN}")
    assert sorted(fault[:3] for fault in faults) == [(1, 1, "123  "), (2, None, "9 bytes")]


@pytest.mark.parametrize("end", [b"", b"\x25", b"\x15", b"\r\x25"])
def test_packed_bytes_that_look_like_line_ends(desk, end):
    layout = (
        'length = 3\nencoding = "ebcdic"\nfields.x = { columns = "1-3", type = "number", decimals = 0, packed = true }'
    )
    cards = [b"\x25\x15\x0d", b"\x15\x25\x0c", b"\x00\x25\x1c", b"\x00\x00\x0d"] * 10_000
    assert read(desk, end.join(cards), layout, 7_000) == ([(-25150,), (15250,), (251,), (0,)] * 10_000, [])
    if end:
        rows, faults = read(desk, end.join([cards[0], b"\x01\x1c", *cards[2:8]]), layout)
        assert rows[:3] == [(-25150,), (None,), (251,)]
        assert [fault[:3] for fault in faults] == [(2, None, "2 bytes")]


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        (DECK[:-1], "after 3 records with no trailer"),
        (DECK[1:], "card 1, is not a header: it has '001'"),
        (DECK[:2] + DECK[3:], "counts 3 records, but 2 were read"),
        ([*DECK[:-1], "TRL0502334"], 'counts = "cards"'),
        ([*DECK[:-1], "TRL0302335"], "amount is 23.35, but the records add up to 23.34 in their last 5 digits"),
        ([*DECK[:-1], "TRL03     "], "total of amount, '     ' in columns 6-10"),
        ([DECK[0], "0011x34EXY", *DECK[2:]], "The first, card 2, has '1x34E'"),
        (DECK + CARDS, "card 6, follows the trailer on card 5"),
        ([DECK[0] + DECK[1], *DECK[2:]], "card 1, is a header or trailer that is longer"),
        (DECK + DECK, "card 6, is another header"),
    ],
)
@pytest.mark.parametrize("rows", [1, 100])
def test_a_deck_that_does_not_prove(desk, cards, message, rows):
    with pytest.raises(InputError, match=re.escape(message)):
        read(desk, "\n".join(cards), PROVED, rows)


def test_a_hash_total_past_64_bits_and_a_count_of_all_cards(desk):
    layout = """length = 21
        fields.id = { columns = "1-18", type = "text" }
        trailer = { mark = "T", count = { columns = "2-3" }, counts = "cards", totals.id = { columns = "4-21" } }"""
    rows, _ = read(desk, ("9" * 18 + "   \n") * 20 + "T21" + "9" * 16 + "80", layout, 100)
    assert rows == [("9" * 18,)] * 20


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("".join(CARDS)[1:], "9 bytes are left"),
        ("".join(CARDS).encode("cp037"), "looks like EBCDIC"),
        (gzip.compress("".join(CARDS).encode())[:-9], "damaged or incomplete"),
        ("\n".join(CARDS * 9_000) + "1" * 1_100_000, "more than 1,000,000 bytes long"),
        ("", "is empty"),
    ],
    ids=range(5),
)
def test_files_that_are_refused(desk, data, message):
    with pytest.raises(InputError, match=message):
        read(desk, data, rows=10_000)


def test_a_spoiled_deck_is_read_alike_in_any_pieces_or_refused(desk):
    """Decks of known cards, some with a byte changed, added or lost. Every card that was left alone keeps its row."""
    rng, outcomes = random.Random(1), Counter()

    def outcome(data, layout, rows):
        try:
            found, faults = read(desk, data, layout, rows)
        except InputError:
            return None
        return found, set(faults)

    for _ in range(150):
        cents = [rng.randint(-99_999, 99_999) for _ in range(rng.randint(6, 10))]  # enough to show the line end
        signed = [
            f"{abs(each) // 10:04}" + ("}JKLMNOPQR" if each < 0 else "{ABCDEFGHI")[abs(each) % 10] for each in cents
        ]
        cards = [f"{at:03}{amount}XY" for at, amount in enumerate(signed)]
        wanted = [(f"{at:03}", each / 100, "XY") for at, each in enumerate(cents)]
        if spoiled := rng.random() < 0.7:
            at, column = rng.randrange(1, len(cards)), rng.randrange(10)
            cards[at] = cards[at][:column] + rng.choice(["", "x", "77", "\0", "\n"]) + cards[at][column + 1 :]
            del wanted[at]
        encoding, trimmed = rng.choice(["ascii", "cp037"]), rng.choice(["true", "false"])
        layout = f'encoding = "{encoding}"\ntrimmed = {trimmed}\n{PLAIN}'
        if rng.random() < 0.3:
            layout += 'trailer = { mark = "TRL", count = { columns = "4-5" } }'
            cards.append(f"TRL{len(cards):02}     ")
        data = rng.choice(["\n", "\r\n"]).join(cards).encode(encoding)
        whole = outcome(data, layout, 50)
        assert outcome(data, layout, 1) == whole, data
        if not spoiled:
            assert whole == (wanted, set()), data
        if whole:
            assert [row for row in whole[0] if row in wanted] == wanted, data
        outcomes["refused" if not whole else "rejects" if whole[1] else "clean"] += 1
    assert min(outcomes["clean"], outcomes["rejects"]) >= 40, outcomes
    assert outcomes["refused"] >= 3, outcomes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("length = 10", "", "cards.length is missing"),
        ("length = 10", 'length = 10\nencoding = "utf-8"', "one byte a column"),
        ("decimals = 2, ", "", "cards.fields.amount.decimals is missing"),
        ('type = "number", ', "", "amount.type is missing"),
        ('"number"', '"text"', "does not apply to a text field"),
        ('"4-8"', '"3-8"', "overlaps name"),
        ('"9-10"', '"9-11"', "from 1 to 10"),
        ('"9-10", type = "text"', '"9-10", type = "date"', "6 or 8 columns"),
        ("totals.amount", "totals.amout", "Did you mean 'amount'"),
        ('mark = "TRL", ', "", "trailer.mark is missing"),
    ],
)
def test_slips_in_a_layout(old, new, message):
    with pytest.raises(InputError, match=message):
        card_format(PROVED.replace(old, new))


def test_a_format_goes_into_a_manifest():
    assert json.loads(json.dumps(dataclasses.asdict(card_format(PROVED))))["trailer"]["totals"][0]["decimals"] == 2
