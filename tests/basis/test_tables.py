"""The shipped tables, and the SOA's XTbML files."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from seriatim.basis import catalogue, sources
from seriatim.basis.sources import load
from seriatim.cli.tables import tables
from seriatim.errors import InputError

ROOT = Path(__file__).parents[2]
HERE = Path()
needs_pymort = pytest.mark.skipif(sources.soa_folder() is None, reason="needs the soa extra")


def rate(rates, age):
    return rates.values[age - rates.first_age]


@pytest.mark.parametrize(
    ("name", "sex", "kind", "age", "printed"),
    [
        ("iar-2012", "M", "table", 30, 0.000741),  # Minn. R. 2752.0025
        ("GAR-1994", "M", "table", 65, 0.014535),
        ("GAR-1994", "F", "table", 65, 0.008636),
        ("GAR-1994#male", "F", "table", 65, 0.014535),
        ("SOA:835", "F", "table", 65, 0.014535),
        ("Scale-C", "F", "scale", 40, 0.0125),
    ],
)
def test_known_rates(name, sex, kind, age, printed):
    assert rate(load(name, sex, kind, HERE), age) == printed


@pytest.mark.parametrize("entry", catalogue.entries(), ids=lambda entry: entry.name)
def test_every_entry_loads_and_women_live_longer(entry):
    male, female = (load(entry.name, sex, entry.kind, HERE) for sex in "MF")
    assert (male.name, female.name) == (entry.male, entry.female)
    assert male.base_year == entry.base_year
    if entry.kind == "table" and entry.male != entry.female:
        assert rate(female, 65) < rate(male, 65)
    if entry.young_table:
        young = load(entry.young_table, "M", "table", HERE)
        assert young.first_age < male.first_age <= young.last_age
    if entry.improvement:
        assert catalogue.find(entry.improvement).kind == "scale"


@needs_pymort
@pytest.mark.parametrize(
    "entry", [entry for entry in catalogue.entries() if entry.soa_ids], ids=lambda entry: entry.name
)
def test_shipped_rates_and_sexes_are_those_of_the_soa_files(entry):
    for sex, reference, word in (("M", entry.male, "male"), ("F", entry.female, "female")):
        identity, mark, part = reference.removeprefix("soa:").partition("#")
        original = load(f"t{identity}.xml{mark}{part}", sex, entry.kind, sources.soa_folder())
        assert original.digest == load(entry.name, sex, entry.kind, HERE).digest
        if entry.male != entry.female:
            text = (sources.soa_folder() / f"t{identity}.xml").read_text(encoding="utf-8")
            assert re.search(rf"<TableDescription>[^<]*\b{word}\b", text, re.IGNORECASE)


@needs_pymort
def test_the_script_makes_the_shipped_files(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/make_tables.py", tmp_path], check=True)
    made, kept = ({path.name: path.read_text() for path in each.iterdir()} for each in (tmp_path, ROOT / "tables"))
    assert made == kept


@needs_pymort
@pytest.mark.parametrize(
    ("identity", "number", "kind"),
    [
        (17, 1, "table"),
        (258, 2, "table"),
        (1121, 2, "table"),
        (2361, 2, "table"),
        (1501, 1, "table"),
        (2798, 1, "scale"),
    ],
)
def test_other_soa_files_agree_with_their_text(identity, number, kind):
    text = (sources.soa_folder() / f"t{identity}.xml").read_text(encoding="utf-8").split("<Table>")[number]
    rates = load(f"soa:{identity}#{number}", "M", kind, HERE)
    assert rates.values.ravel().tolist() == [float(cell) for cell in re.findall(r">([^<]+)</Y>", text)]
    assert rates.first_age == int(re.search(r' t="(\d+)"', text)[1])


@needs_pymort
def test_zeros_after_a_tables_end_are_dropped():
    rates = load("soa:366#ultimate", "M", "table", HERE)
    assert rates.last_age < 124
    assert rates.values[-1] == 1


@needs_pymort
@pytest.mark.parametrize(
    ("reference", "kind", "message"),
    [
        ("soa:258", "table", "#2 ultimate"),
        ("soa:258#1", "table", "select table"),
        ("soa:3601#ultimate", "table", "age at issue"),
        ("soa:750", "table", "runs by duration"),
        ("soa:1158#3", "table", "runs by year and age"),
        ("soa:1473#1", "table", "no rate for age 18"),
        ("soa:2745", "table", "numbers living"),
        ("soa:3139", "table", "adjustment factors"),
        ("soa:1578", "table", "year of birth"),
        ("soa:1440", "scale", "negative change"),
        ("soa:2963", "scale", "exponents"),
        ("soa:900", "table", "is an improvement scale"),
        ("soa:999999", "table", "not among the installed"),
    ],
)
def test_soa_files_that_mean_something_else_are_refused(reference, kind, message):
    with pytest.raises(InputError, match=message):
        load(reference, "M", kind, HERE)


@pytest.mark.parametrize(
    ("reference", "kind", "message"),
    [
        ("GAR-1949", "table", "Did you mean 'GAR-1994'"),
        ("Pri-2012", "table", "Pri-2012-employee, Pri-2012-retiree"),
        ("835", "table", "'soa:835'"),
        ("", "table", "not a name"),
        ("MP-2020", "table", "is an improvement scale"),
        ("soa:835", "scale", "is a table"),
        ("soa:3123", "table", "#1 employee; #2 healthy annuitant"),
        ("soa:257#select", "table", "#ultimate"),
        ("soa:835#female", "table", "no part"),
        ("GAR-1994#2", "table", "no part"),
        ("missing.csv", "table", "no file"),
        ("a\0b.csv", "table", "can't be read"),
    ],
)
def test_bad_references(reference, kind, message):
    with pytest.raises(InputError, match=message):
        load(reference, "M", kind, HERE)


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setattr(sources, "soa_folder", lambda: None)
    with pytest.raises(InputError, match=r"seriatim\[soa\]"):
        load("soa:18", "M", "table", HERE)


def test_exchanged_sexes_are_refused():
    sources.check_order("soa:3534", "soa:3533")
    sources.check_order("soa:809", "soa:809")
    with pytest.raises(InputError, match="Exchange"):
        sources.check_order("soa:3533", "soa:3534")


def test_shipped_tables_load_no_heavy_library():
    code = (
        "import sys, pathlib; from seriatim.basis.sources import load;"
        "load('MP-2020', 'M', 'scale', pathlib.Path());"
        "print({'polars', 'pyarrow', 'pandas', 'pymort', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_command_lists_searches_and_shows(capsys):
    tables()
    assert re.search(r"GAR-1994 +table +835/834 +1994", capsys.readouterr().out)
    tables(["teachers", "retiree"])
    found = capsys.readouterr().out
    assert "PubT-2010-retiree" in found
    assert "PubG" not in found
    tables(["gar-1994"])
    assert re.search(r"SOA table 835.* 65 +0.014535 +0.008636", capsys.readouterr().out, re.DOTALL)
    tables(["MP-2020"], year=[1951])
    assert re.search(r" 20 +-0.0149 +0.0667\n", capsys.readouterr().out)
    with pytest.raises(InputError, match="Did you mean 'GAM-1951'"):
        tables(["gamm-1951"])
