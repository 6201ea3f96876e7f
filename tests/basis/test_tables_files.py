"""Tables and scales as users have them."""

import random
import zipfile
from collections import Counter

import openpyxl
import pytest

from helpers.spreadsheets import workbook
from seriatim.basis.sources import load
from seriatim.errors import InputError
from seriatim.files.text import detect_encoding, read_text

MALE, FEMALE = [0.014535, 0.016239], [0.008636, 0.009694]
BOTH = "age,male,female\n65,0.014535,0.008636\n66,0.016239,0.009694\n"
EXPORT = """Table Name:,"Trial \u2013 Male, ANB"
Content Type:,Annuitant Mortality
Comments:,"Two lines,
of 2 notes"

Table # ,1
Scaling Factor:,0
"Row, Column (if applicable)->id:",Age,Duration

Row\\Column,1,2
65,0.001,0.002

Table # ,2
Scaling Factor:,0
"Row, Column (if applicable)->id:",Age
"Row, Column (if applicable)->MaxScaleValue:",66

Row\\Column,1
65,0.014535
66,0.016239
"""


@pytest.fixture
def read(tmp_path):
    def read(content, sex="M", kind="table", part="", **options):
        (tmp_path / "rates.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return load(f"rates.csv{part}", sex, kind, tmp_path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        BOTH,
        *(BOTH.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        BOTH.replace("\n", "\r"),
        BOTH.replace(",", "\t"),
        BOTH.replace(",", "   "),
        BOTH.replace(",", ";").replace(".", ","),
        "Our table, 2024\nVersion,2\n\n" + BOTH + "\nSource: the pricing file\n",
        ",Female qx,Male qx,Attained Age\n0,0.009694,0.016239,66.0\n1,8.636E-03,1.4535E-02,65.0\n",
        "Gender,Age,lx,qx\nM,65,1000,0.014535\nfemale,65,1000,0.008636\nMale,66,985,0.016239\nf,66,991,0.009694\n",
        "age,male,female\n65,1.4535%,0.8636%\n66,1.6239%,0.9694%\n",
        "age,male (%),female (%)\n65,1.4535,0.8636\n66,1.6239,0.9694\n",
        "Deaths per 1,000\nage;male;female\n65;14,535;8,636\n66;16,239;9,694\n",
        ",Female,,Male,\nAge,lx,qx,lx,qx\n65,1000,0.008636,1000,0.014535\n66,991,0.009694,985,0.016239\n",
        "age,male,,age,female\n65,0.014535,,66,0.009694\n66,0.016239,,65,0.008636\n",
    ],
)
def test_a_table_of_both_sexes(read, content):
    for sex, expected in (("M", MALE), ("F", FEMALE)):
        rates = read(content, sex)
        assert (rates.first_age, rates.first_year, rates.values.tolist()) == (65, None, expected)


def test_one_column_serves_both_sexes_and_may_be_per_thousand(read):
    assert read("65,14.535\n66,16.239\n", "F", per=1000).values.tolist() == MALE
    assert read(BOTH, "F", part="#male").values.tolist() == MALE


def test_columns_by_name_or_number(read):
    text = "age,employee,healthy retiree\n64,0.004,\n65,0.005,0.014535\n66,,0.016239\n"
    assert read(text, part="#Retiree").values.tolist() == MALE
    assert read(text, part="#1").last_age == 65
    with pytest.raises(InputError, match="#1 employee; #2 healthy retiree"):
        read(text)


def test_a_part_is_never_taken_from_the_other_sex(read):
    with pytest.raises(InputError, match="for female lives"):
        read("age,male employee,female retiree\n65,0.01,0.02\n", "F", part="#employee")
    with pytest.raises(InputError, match="no female rates"):
        read("age,sex,qx\n65,M,0.01\n", "F")


@pytest.mark.parametrize(
    "content",
    [
        "age,2020,2021+\n\u2264 20,-0.0149,0.01\n21,0.002,0\n",
        ",2021,2020\n20,1%,(1.49%)\n21,0,0.2%\n",
        "age,year,gender,improvement\n20,2020,male,-0.0149\n21,2020,male,0.002\n20,2021,male,0.01\n21,2021,male,0\n",
    ],
)
def test_a_scale_by_age_and_year(read, content):
    rates = read(content, kind="scale")
    assert (rates.first_age, rates.first_year) == (20, 2020)
    assert rates.values.tolist() == [[-0.0149, 0.01], [0.002, 0]]


def test_a_workbook_laid_out_as_the_soa_publishes_scales(tmp_path):
    def sheet(title, first):
        return [[], [title], [None, 2035, 2036, "2037+"], ["\u2264 20", first, 0.01, 0.0135], [21, 0, 0.02, 0.0135]]

    sheets = {"Notes": [["Read me"]], "Female": sheet("Trial", 0.0123456789012), "Male": sheet("Trial", -0.0149)}
    workbook(tmp_path / "mp.xlsx", sheets)
    male, female = (load("mp.xlsx", sex, "scale", tmp_path) for sex in "MF")
    assert (male.first_age, male.first_year) == (20, 2035)
    assert male.values.tolist() == [[-0.0149, 0.01, 0.0135], [0, 0.02, 0.0135]]
    assert female.values[0, 0] == 0.0123456789012


def test_a_workbook_names_the_row_of_a_fault(tmp_path):
    workbook(tmp_path / "q.xlsx", {"Rates": [[], [], ["age", "qx"], [65, 0.01], [66, "tbc"]]})
    with pytest.raises(InputError, match="sheet 'Rates', row 5, has 'tbc'"):
        load("q.xlsx", "M", "table", tmp_path)


def test_the_soa_sites_export(read):
    assert read(EXPORT.encode("cp1252"), part="#ultimate").values.tolist() == MALE
    with pytest.raises(InputError, match="select table"):
        read(EXPORT, part="#1")
    with pytest.raises(InputError, match="stops before row 66"):
        read(EXPORT.removesuffix("66,0.016239\n"), part="#2")


def test_xtbml_with_age_on_the_second_axis(read):
    rates = read(
        '<XTbML><Table><MetaData><AxisDef id="Year"/><AxisDef id="Age"/></MetaData><Values>'
        '<Axis t="2020"><Axis><Y t="65">0.01</Y><Y t="66">0.02</Y></Axis></Axis>'
        '<Axis t="2021"><Axis><Y t="65">0.03</Y><Y t="66">0.04</Y></Axis></Axis></Values></Table></XTbML>'
    )
    assert (rates.first_age, rates.first_year, rates.values.tolist()) == (65, 2020, [[0.01, 0.03], [0.02, 0.04]])


def by_age(ages, rate):
    return "age,rate\n" + "".join(f"{age},{rate(age)}\n" for age in ages)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("age,qx\n60,0.01\n62,0.02\n", {}, "no rate for age 61"),
        ("age,qx\n60,0.01\n61,0.02\n60,0.03\n", {}, "line 4, repeats age 60"),
        ("age,qx\n60,0.01\n61-64,0.02\n", {}, "whole age"),
        ("age,qx\n60,0,01\n61,0,02\n", {}, "no heading"),
        ("age,qx\n65,14.535\n", {}, "rates_per = 1000"),
        ("age,qx\n65,0.014535\n", {"per": 1000}, "decimals already"),
        ("age,qx %\n65,1.45\n", {"per": 1000}, "per 100,"),
        ("age,qx\n60,1%\n61,0.02\n", {}, "one way"),
        ('age,qx\n60,900.5\n61,"1,000"\n', {"per": 1000}, "decimal mark"),
        ("age,px\n60,0.99\n", {}, "no column of rates"),
        ("duration,rate\n1,0.1\n2,0.05\n", {}, "runs by 'duration'"),
        ("age,1,2,ultimate\n60,0.01,0.02,0.03\n", {"part": "#ultimate"}, "select table"),
        ("By year of birth\nage,1950,1951\n60,0.01,0.02\n", {}, "year of birth"),
        ("age,improvement\n60,0.01\n", {}, "is an improvement scale"),
        (by_age(range(60, 101), lambda age: (100 - age) / 4000), {}, "looks like an improvement scale"),
        (by_age(range(20, 81), lambda age: 1.09**age / 40000), {"kind": "scale"}, "looks like a table"),
        ("age,rate\n60,1.25\n", {"kind": "scale"}, "put % in their heading"),
        ("age,rate\n60,0.01\n61,\n", {"kind": "scale"}, "no rate for age 61"),
        ("age,2020,2022\n60,0.01,0.01\n", {"kind": "scale"}, "no rate for year 2021"),
        ("age,2020,2021\n60,0.01,0.01\n61,0.01\n", {"kind": "scale"}, "age 61 in 2021"),
        ("age,2020,2021,later\n60,0.01,0.01,0.02\n", {"kind": "scale"}, "among its years"),
        ("", {}, "no rates by age"),
        ("<XTbML><Table>", {}, "not well-formed"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><XTbML>&a;</XTbML>', {}, "entities"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_limits(read, tmp_path):
    for content, message in (
        (b"1" * 20_000_001, "20,000,000 bytes"),
        ("\n" * 200_001, "200,000 lines"),
        ("<XTbML>" + "<a>" * 1_000_001, "XML elements"),
        ("1," * 1_001, "1,000 columns"),
    ):
        with pytest.raises(InputError, match=message):
            read(content)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(100_000_001))
    with pytest.raises(InputError, match="unpacked"):
        load("packed.xlsx", "M", "table", tmp_path)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "stray.xlsx")
    with pytest.raises(InputError, match="farthest"):
        load("stray.xlsx", "M", "table", tmp_path)


CELLS = ["age", "year", "sex", "M", "male", "qx", "term", "months", "65", "66", "0", "2020", "2021+", "0.01", "5%", ""]


def test_a_spoiled_table_is_refused_or_keeps_its_other_rates(tmp_path):
    """Tables in each arrangement, some with a cell spoiled. No rate of one that is read may move to another age."""
    rng, outcomes = random.Random(1), Counter()
    for _ in range(300):
        ages = range(first := rng.randint(60, 64), first + rng.randint(5, 8))
        rates = {age: round(rng.uniform(0.01, 0.05), 5) for age in ages}
        rows = rng.choice(
            [
                [["age", "qx"], *map(list, rates.items())],
                [["age", "female", "male"], *([age, 0.009, rate] for age, rate in rates.items())],
                [["sex", "age", "qx"], *(["M", *pair] for pair in rates.items()), *(["F", age, 0.009] for age in ages)],
                [["year", *ages], [2020, *rates.values()]],
            ]
        )
        if spoiled := rng.random() < 0.7:
            row = rng.choice(rows[1:])
            row[rng.randrange(len(row))] = rng.choice(["", "n/a", "x", "1x", "#REF!", "-1"])
        text = "".join(",".join(map(str, row)) + "\n" for row in rows)
        (tmp_path / "any.csv").write_text(text)
        try:
            table = load("any.csv", "M", "table", tmp_path)
        except InputError:
            assert spoiled, text
            outcomes["refused"] += 1
            continue
        found = dict(enumerate(table.values.tolist(), table.first_age))
        assert found.items() <= rates.items(), text
        assert len(found) >= len(rates) - spoiled, text
        outcomes["read"] += 1
    assert min(outcomes["read"], outcomes["refused"]) >= 100, outcomes


def test_any_cells_are_read_or_refused(tmp_path):
    rng, outcomes = random.Random(2), Counter()
    for _ in range(1000):
        rows = [",".join(rng.choices(CELLS, k=rng.randint(1, 4))) for _ in range(rng.randint(0, 3))]
        rows.insert(rng.randint(0, len(rows)), rng.choice(["65,0.01", "65,0.01\n66,0.02", "\0\xff"]))
        (tmp_path / "any.csv").write_text("\n".join(rows), "latin-1")
        try:
            values = load("any.csv", "M", "table", tmp_path).values
        except InputError as error:
            outcomes["refused"] += "any.csv" in str(error)
            continue
        assert ((values >= 0) & (values <= 1)).all()
        outcomes["read"] += 1
    assert outcomes["read"] >= 100, outcomes
    assert outcomes.total() == 1000


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_in_any_usual_encoding(tmp_path, encoding):
    (tmp_path / "job").write_bytes("a = 1\r\n# caf\u00e9".encode(encoding))
    assert read_text(tmp_path / "job", 100) == "a = 1\n# caf\u00e9"


def test_a_head_may_end_in_mid_character():
    assert detect_encoding("caf\u00e9".encode()[:-1]) == "utf-8"


def test_a_folder_is_not_text(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, 100)
