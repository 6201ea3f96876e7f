"""Spot curves as users have them. Every file here is synthetic."""

import math
import random
import re
from collections import Counter
from datetime import datetime

import numpy as np
import openpyxl
import pytest

import seriatim
from seriatim.basis.interest import read_interest
from seriatim.errors import InputError
from seriatim.files.settings import Section
from seriatim.remarks import Remarks

POINTS = "0.5,0.041\n10,0.045\n"
PLAIN = f"term,rate\n{POINTS}"
CURVE = (0.5, 10), (0.041, 0.045)
ROWS = [["term", "rate"], [0.5, 0.041], [10, 0.045]]
HIGHER = [["term", "rate"], [0.5, 0.051], [10, 0.055]]


@pytest.fixture
def read(tmp_path):
    """Text is saved as CSV, and a dictionary of sheets as a workbook."""

    def read(content, part="", name="curve", **keys):
        path = tmp_path / f"{name}.{'xlsx' if isinstance(content, dict) else 'csv'}"
        if isinstance(content, dict):
            book = openpyxl.Workbook(write_only=True)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_interest(Section({"interest": {"curve": path.name + part, **keys}}, "job.toml", tmp_path))

    return read


def points(interest):
    return interest.years, interest.rates


def codes(interest):
    return [warning.code for warning in Remarks(interest.remarks).warnings]


def passed_over(interest):
    return {each.reason: each.parts for each in Remarks(interest.remarks).passed_over}


def offered(read, content, part=""):
    with pytest.raises(InputError, match="name of a curve") as error:
        read(content, part)
    return str(error.value).partition("name of a curve: ")[2].split("; ")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (PLAIN, {}),
        ("10,4.5%\n0.5,4.1%\n", {}),
        ("Spot rates\n\nMaturity;Spot rate (%)\n0,5;4,1\n10;4,5\nSource: treasury\n", {}),
        ("term,rate\n0.5,4.1\n10,4.5\n", {"percent": True}),
        ("months,rate\n6,0.041\n120,0.045\n", {}),
        ("Terms in months\nterm,rate\n6,0.041\n120,0.045\n", {}),
        ("Maturity,Spot rate\n(months),(%)\n6,4.1\n120,4.5\n", {}),
        ("months,years,rate\n6,0.5,0.041\n120,10,0.045\n", {}),
        ("term,unit,rate\n6,months,0.041\n10,years,0.045\n", {}),
        ("tenor,par yield,spot rate\n6M,0.04,0.041\n10Y,0.044,0.045\n", {}),
        ("term,rate,discount factor,comment\n0.5,0.041,0.98,\n10,0.045,0.64,long\n", {}),
        (",term,rate\n0,0.5,0.041\n1,10,0.045\n", {}),
        ("year,term,rate\n2026,0.5,0.041\n2026,10,0.045\n", {}),
        ("term,2026\n" + POINTS, {}),
        ("term,0.5,10\nrate,0.041,0.045\n", {}),
        ("Maturity,Yield,Maturity,Yield\n0.5,0.041,10,0.045\n", {}),
        ("6M,10Y\n0.041,0.045\n", {}),
        (PLAIN + "1. The rates are rounded.\nSource: our own desk, 2026\n", {}),
        (PLAIN, {"compounding": "annual"}),
    ],
)
def test_one_curve_however_it_is_laid_out(read, text, keys):
    interest = read(text, **keys)
    assert (points(interest), codes(interest)) == (CURVE, [])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("term,rate\n1,4.5\n", {}, "percent = true"),
        ("term,rate\n1,4.5\n", {"percent": False}, "percent = true"),
        ("term,rate\n1,0.02\n10,0.11\n", {}, "percent = false"),
        ("term,rate\n1,-0.1\n10,0.05\n", {}, "percent = false"),
        ("term,rate\n1,0.045\n", {"percent": True}, "looks like a decimal"),
        ("term,rate (%)\n1,0.045\n", {}, "looks like a decimal"),
        ("term,rate\n1,0.04\n1,0.05\n", {}, "repeats the term"),
        ("term,rate\n1,\n2,0.05\n", {}, "line 2"),
        ("term,rate\n1,0.04\n2,O.05\n3,0.05\n", {}, "line 3"),
        ("term,rate\none,0.04\n2,0.05\n", {}, "the term 'one'"),
        ("term,rate\n1,0.04\n,0.05\n", {}, "the term ''"),
        ("term,rate\n1,0.04\n30+,0.05\n", {}, "line 3"),
        ("date,1Y,5Y,1OY\n2026-12-31,0.04,0.05,0.06\n", {}, "the term '1OY'"),
        ("date,1W,1Y,5Y\n2026-12-31,0.04,0.05,0.06\n", {}, "the term '1W'"),
        ("term,rate\n2027,0.04\n", {}, "the term '2027'"),
        ("days,rate\n30,0.04\n90,0.05\n", {}, "years or months"),
        ("term,rate\n1,4,5\n", {}, "semicolons"),
        ("term,rate\n1,4,5\n", {"part": "#rate", "percent": True}, "semicolons"),
        (",1,2,3\n1,0.04,0.05,0.06\n2,0.04,0.05,0.06\n", {"part": "#1"}, "both across and down"),
        ("Month,1,2,3\n2026-12,0.04,0.05,0.06\n", {}, "like 6M"),
        ("Date,B0,Y1,Y2\n2026-12-30,3.917,4.1,4.2\n2026-12-31,3.978,4.1,4.2\n", {"part": "#Y1"}, "no terms"),
        ("base,up\n0.04,0.05\n0.045,0.055\n", {}, "no terms"),
        ("term,value\n1,0.96\n5,0.81\n10,0.61\n", {}, "discount factors"),
        (PLAIN, {"part": "#up"}, "no curve 'up'"),
        (PLAIN, {"compounding": "semi-annual"}, "Did you mean 'semiannual'"),
        (f"Compounded daily\n{PLAIN}", {}, "set `compounding`"),
        (f"Semiannual rates\n{PLAIN}Compounded continuously\n", {}, "set `compounding`"),
    ],
)
def test_refusals(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_a_doubtful_curve_is_settled_either_way(read):
    text = "term,rate\n1,0.02\n10,0.2\n"
    assert read(text, percent=True).rates == (0.0002, 0.002)
    assert read(text, percent=False).rates == (0.02, 0.2)


@pytest.mark.parametrize(
    ("content", "part"),
    [
        ({"up": HIGHER, "base": ROWS, "base up": HIGHER}, "#Base"),
        ({"Sheet1": HIGHER, "Sheet2": ROWS}, "#2"),
        ({"up": HIGHER, "base": ROWS}, "#2"),
        ("term,+100,-100\n0.5,0.06,0.041\n10,0.06,0.045\n", "#-100"),
        ("term,2,1,0\n0.5,0.06,0.041,0.03\n10,0.06,0.045,0.03\n", "#1"),
        ("term,2026-01-12,2026-12-01\n0.5,0.06,0.041\n10,0.06,0.045\n", "#2026-12-01"),
        ("Date,6 Mo,10 Yr\n12/31/2026,0.06,0.06\n12/01/2026,0.041,0.045\n", "#2026-12-01"),
        ("Date,6 Mo,10 Yr\n12/31/2026,0.06,0.06\n12/01/2026,0.041,0.045\n", "#12/01/2026"),
        ("scenario,term,rate\n1,0.5,0.06\n1,10,0.06\n7,0.5,0.041\n7,10,0.045\n", "#7"),
        ("kind,term,rate\npar,0.5,0.06\npar,10,0.06\nspot,0.5,0.041\nspot,10,0.045\n", "#spot"),
        ("day,unit,term,rate\nA,EUR,0.5,0.06\nA,USD,0.5,0.041\nA,USD,10,0.045\nB,USD,10,0.06\n", "#usd a"),
        ("date,term,rate\n2026-12-31,0.5,0.041\n2026-12-31,10,0.045\n", "#2026-12-31"),
        ("term,up,,term,base\n1,0.06,,0.5,0.041\n2,0.06,,10,0.045\n3,0.06,,,\n", "#base"),
        ("Spots\n,,2025,,2026,\nMaturity,,Nov,Dec,Nov,Dec\n0.5,,.06,.06,.06,.041\n10,,.06,.06,.06,.045\n", "#Dec 2026"),
    ],
)
def test_the_chosen_curve(read, content, part):
    interest = read(content, part)
    assert (points(interest), codes(interest)) == (CURVE, [])


@pytest.mark.parametrize(
    ("content", "count"),
    [
        ({"base": ROWS, "up": HIGHER}, 2),
        ({"a #1": ROWS, "a 1": HIGHER}, 2),
        ("term,rate,rate\n1,0.04,0.05\n2,0.04,0.05\n", 2),
        ("1,0.04,0.05\n2,0.04,0.05\n", 2),
        ("term,This month,Previous\n1,0.04,0.05\n2,0.04,0.05\n", 2),
        ('term,"a ""b"";c",a\\b,fwd\n1,0.04,0.05,0.06\n2,0.04,0.05,0.06\n', 2),
        ("date,1Y,2Y\n2026-12-31,0.04,0.04\n2026-12-31,0.05,0.05\n2026-12-30,0.06,0.06\n", 3),
        ("key,term,low,high\nA,1,0.01,0.02\nA,2,0.01,0.02\nB,1,0.03,0.04\nB,2,0.03,0.04\n", 4),
    ],
)
def test_each_offered_name_gives_its_own_curve(read, content, count):
    names = offered(read, content)
    assert len({read(content, name).rates for name in names}) == len(names) == count


def test_a_sheet_without_a_curve_does_not_lead_to_its_namesake(read):
    with pytest.raises(InputError, match="sheet 'base' holds no curve"):
        read({"base": [["to come"]], "base up": HIGHER}, "#base")


def test_a_file_may_have_a_hash_in_its_name(read):
    assert points(read(PLAIN, name="run #2")) == points(read(PLAIN, "#rate", name="run #2")) == CURVE


def test_a_workbook_with_a_column_for_each_country(read):
    def sheet(extra):
        return [
            [],
            [None, "Main menu", "Euro", "Germany"],
            [None, None, "EUR_SWP_LLP_20_UFR_3.30", "DE_SWP_LLP_20_UFR_3.30"],
            *([None, name, value, value] for name, value in [("Coupon_freq", 2), ("LLP", 20), ("alpha", 0.07)]),
            [None, "VA"],
            [None, 0.5, 0.03, 0.041 + extra],
            [None, 10, 0.03, 0.045 + extra],
        ]

    book = {"Menu": [["The ultimate forward rate is 3.3%"]], "spot_no_VA": sheet(0), "spot_with_VA": sheet(0.01)}
    assert offered(read, book, "#Germany") == ["#spot_no_VA Germany", "#spot_with_VA Germany"]
    interest = read(book, "#spot_no_VA Germany")
    assert (points(interest), codes(interest)) == (CURVE, [])
    assert passed_over(interest) == {
        "not the chosen sheet": ("sheet 'spot_with_VA'",),
        "no rates by term": ("sheet 'Menu'",),
        "not the curve's terms or rates": ("column 'Euro'",),
        "parameters, not points of the curve": ("row 4", "row 5", "row 6", "row 7"),
    }


def test_a_workbook_with_a_row_for_each_date(read):
    rows = [
        ["Maturity"],
        ["months:", 3, 6, 120],
        ["years:", 0.24999999, 0.49999998, 10],
        [datetime(2026, 12, 30), 6, 6, 6],
        [datetime(2026, 12, 31), None, 4.1, 4.5],
    ]
    book = {"1. fwd curve": rows, "2. spot curve": rows}
    assert offered(read, book) == ["#2. spot curve 2026-12-30", "#2. spot curve 2026-12-31"]
    interest = read(book, "#spot 2026-12-31", percent=True)
    assert (points(interest), codes(interest)) == (CURVE, ["curve_points_missing"])
    assert passed_over(interest)["not the chosen curve"] == ("row 4",)
    with pytest.raises(InputError, match="forward rates"):
        read(book, "#fwd 2026-12-31", percent=True)


@pytest.mark.parametrize(
    ("content", "keys", "code"),
    [
        ("term,spot,shocked\n0.5,0.041,0.05\n10,0.045,0.06\n", {}, "choice_assumed"),
        ({"base": [["term", "rate"], [1, "=1/25"]], "up": ROWS}, {}, "choice_assumed"),
        (f"Bank of England\n{PLAIN}", {}, "compounding_assumed"),
        (PLAIN, {"name": "spots_semiannual"}, "compounding_assumed"),
        (f"Bond-equivalent\n{PLAIN}", {"compounding": "annual"}, "compounding_overridden"),
        (f"Par yield curve\nterm,spot\n{POINTS}", {}, "kind_doubtful"),
        (f"Rates based on par yields\n{PLAIN}", {}, "kind_doubtful"),
        (f"term,rate (cont.)\n{POINTS}", {}, "compounding_assumed"),
        (f"term,spot_semi\n{POINTS}", {}, "compounding_assumed"),
        (f"term,spot i(2)\n{POINTS}", {}, "compounding_assumed"),
        (f"term,zero (bond basis)\n{POINTS}", {}, "compounding_assumed"),
        (f"term,log yield\n{POINTS}", {}, "compounding_assumed"),
        (f"term,swap rate\n{POINTS}", {}, "kind_doubtful"),
        (PLAIN, {"name": "forwards"}, "kind_doubtful"),
        ("term,rate\n0.5,0.041\nfive,n/a\n10,0.045\n", {}, "points_missing"),
        ("term,a,b\n0.5,0.041,0.05\n10,0.045,0.06\n20,,0.06\n", {"part": "#a"}, "points_missing"),
    ],
)
def test_warnings(read, content, keys, code):
    interest = read(content, **keys)
    assert (points(interest), codes(interest)) == (CURVE, [f"curve_{code}"])


def test_row_numbers_and_treasury_headings_are_doubted(read):
    assert codes(read(",EUR\n0,0.04\n1,0.04\n2,0.04\n")) == ["curve_terms_doubtful"]
    assert codes(read("Date,5 Yr,7 Yr,10 Yr,20 Yr\n2026-12-31,4%,4%,4%,4%\n")) == ["curve_kind_doubtful"]


def saying(words):
    """The same curve, with these words in each place where a file may have them."""
    yield f"term,{words}\n{POINTS}"
    yield f"{words}\n{PLAIN}"
    yield f"{PLAIN}Note: {words}\n"
    yield f"term,rate,\n0.5,0.041,{words}\n10,0.045,\n"
    yield f"{words}\ndate,6M,10Y\n2026-12-31,0.041,0.045\n"
    yield {"Curve": ROWS, "Notes": [[words]]}
    if len(words) < 32 and ":" not in words:
        yield {words: ROWS}


@pytest.mark.parametrize(
    ("words", "growth"),
    [
        ("Semi-annual rate", lambda rate: (1 + rate / 2) ** 2),
        ("bond-equivalent yield", lambda rate: (1 + rate / 2) ** 2),
        ("Annual rate compounded half-yearly", lambda rate: (1 + rate / 2) ** 2),
        ("rate convertible quarterly", lambda rate: (1 + rate / 4) ** 4),
        ("Compounding: monthly", lambda rate: (1 + rate / 12) ** 12),
        ("continuously compounded", math.exp),
    ],
)
def test_compounding_is_honoured_wherever_it_is_said(read, words, growth):
    years = np.array([0.25, 0.5, 5.25, 10, 40])
    quoted = [0.041, 0.041, 0.043, 0.045, 0.045]
    expected = [growth(rate) ** -term for term, rate in zip(years, quoted, strict=True)]
    for content in saying(words):
        interest = read(content)
        assert (interest.discount(years), codes(interest)) == (pytest.approx(expected, rel=1e-12), []), content


@pytest.mark.parametrize(
    "words",
    ["Par yields", "1-year forward rates", "FwdRate", "Discount factors", "Constant maturity yields", "CMT rate"],
)
def test_other_rates_are_refused_wherever_they_are_named(read, words):
    for content in saying(words):
        with pytest.raises(InputError, match=r"par yields|forward rates|discount factors"):
            read(content)


@pytest.mark.parametrize(
    "words",
    [
        "Rates tend to the ultimate forward rate",
        "Rates bootstrapped from par yields",
        "Spot rates and not forward rates",
        "Monthly average rates",
        "Rates for the semiannual report",
        "Rates converted from semi-annual compounding to annual effective",
        "Rates of bonds with semi-annual coupons",
        "Discount rates",
    ],
)
def test_words_that_raise_no_alarm(read, words):
    for content in saying(words):
        interest = read(content)
        assert (points(interest), codes(interest)) == (CURVE, []), content


def test_notes_that_may_be_about_another_sheet_need_the_key(read):
    book = {"Notes": [["The stressed curve is continuous"]], "base": ROWS, "stressed": HIGHER}
    with pytest.raises(InputError, match="set `compounding`"):
        read(book, "#base")
    interest = read(book, "#base", compounding="annual")
    assert (points(interest), codes(interest)) == (CURVE, [])


def test_compounding_goes_only_with_a_curve(tmp_path):
    with pytest.raises(InputError, match="only with `curve`"):
        read_interest(Section({"interest": {"segments": [0.04] * 3, "compounding": "monthly"}}, "job", tmp_path))


@pytest.mark.parametrize(
    ("heading", "key", "reserve"),
    [
        ("Spot rate (%)", "", 127_075.33),
        ("Spot rate (% compounded semiannually)", "", 126_462.50),
        ("Spot rate (%)", ', compounding = "semiannual"', 126_462.50),
    ],
)
def test_the_reserve_on_a_semiannual_curve(tmp_path, heading, key, reserve):
    (tmp_path / "curve.csv").write_text(f"Maturity,{heading}\n1,4.0\n5,4.4\n10,5.0\n20,5.7\n30,6.0\n")
    (tmp_path / "records.csv").write_text("certificate,sex,birth_date,benefit,status\n1,M,1962-01-01,12000,in_pay\n")
    (tmp_path / "job.toml").write_text(
        'valuation_date = 2026-12-31\nrecords = "records.csv"\n'
        f'[bases.main]\ntable = "GAM-1983"\ninterest = {{ curve = "curve.csv"{key} }}\n'
    )
    results = seriatim.run(tmp_path / "job.toml", out=tmp_path / "out")
    assert float(results.reserves.collect()["reserve"].item()) == reserve


def test_a_spoiled_file_is_refused_or_says_what_it_left_out(read):
    """Curves in each arrangement with a cell spoiled. One that is read has only true points, and all or a warning."""
    rng, outcomes = random.Random(1), Counter()
    for _ in range(400):
        terms = sorted(rng.sample(range(1, 60), rng.randint(3, 6)))
        rates = [rng.randint(100, 700) / 10_000 for _ in terms]
        pairs = list(zip(terms, rates, strict=True))
        part, rows = rng.choice(
            [
                ("", [["term", "rate"], *map(list, pairs)]),
                ("#base", [["term", "up", "base"], *([term, 0.09, rate] for term, rate in pairs)]),
                ("#base", [["curve", *terms], ["up", *[0.09] * len(terms)], ["base", *rates]]),
                ("#base", [["curve", "term", "rate"], *([key, *pair] for key in ("up", "base") for pair in pairs)]),
            ]
        )
        row = rng.choice(rows[1:] if isinstance(rows[0][-1], str) else rows)
        if spoiled := rng.random() < 0.7:
            row[rng.randrange(len(row))] = rng.choice(["", "n/a", "x", "1x", "#REF!", "?"])
        text = "".join(",".join(map(str, row)) + "\n" for row in rows)
        try:
            interest = read(text, part)
        except InputError:
            assert spoiled, text
            outcomes["refused"] += 1
            continue
        found = set(zip(*points(interest), strict=True))
        assert found <= set(pairs), text
        assert found == set(pairs) or codes(interest), text
        outcomes["whole" if found == set(pairs) else "warned"] += 1
    assert min(outcomes[outcome] for outcome in ("refused", "whole", "warned")) >= 10, outcomes


def test_any_cells_are_read_or_refused(read):
    rng, outcomes = random.Random(2), Counter()
    cells = ["term", "months", "rate", "UFR", "par", "2026-12-31", "2026", "0", "1", "5", "6M", "2Y", "0.01", "5%", ""]
    for _ in range(1000):
        rows = [",".join(rng.choices(cells, k=rng.randint(1, 4))) for _ in range(rng.randint(0, 4))]
        try:
            terms, rates = points(read("\n".join(rows), rng.choice(["", "", "#1"])))
        except InputError as error:
            outcomes["refused"] += bool(re.search(r"curve\.csv", str(error)))
            continue
        assert len(terms) == len(rates) > 0
        assert list(terms) == sorted(set(terms))
        outcomes["read"] += 1
    assert outcomes["read"] >= 30
    assert outcomes.total() == 1000


@pytest.mark.parametrize("heading", ["rate compounded twice per year", "spot with biannual compounding"])
def test_other_words_for_semiannual(read, heading):
    assert read(f"term,{heading}\n{POINTS}").rates[-1] == pytest.approx(1.0225**2 - 1)


@pytest.mark.parametrize(("heading", "kind"), [("PARYIELD", "par"), ("SVENPY", "par"), ("fwdrate", "forward")])
def test_a_kind_in_one_word_is_refused(read, heading, kind):
    with pytest.raises(InputError, match=f"these are {kind}"):
        read(f"term,{heading}\n{POINTS}")


def test_a_sheet_that_lacks_the_column_does_not_lead_to_another_sheet(read):
    book = {"base": [["term", "Euro"], [1, 0.04]], "up": [["term", "Yen"], [1, 0.05]], "down": [[1, 0.03], [2, 0.03]]}
    assert offered(read, book, "#up Euro") == ["#up"]
    with pytest.raises(InputError, match=r"sheet 'down' has no curve .* no headings"):
        read(book, "#down Euro")
