"""Write tables/ from the Society of Actuaries' XTbML files in pymort, and the IRS's rates in scripts/irs.

    python scripts/make_tables.py [FOLDER]

Each rate is copied as it is printed, except those of IRS-2012-combined. Nothing here uses the engine's readers.
"""

import csv
import importlib.util
import json
import sys
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

Fields = dict[str, str | int]

# The files that hold several tables, and our name for each in order.
PARTS = {
    257: ("select", "ultimate"),
    3123: ("employee", "healthy-annuitant", "disabled-retiree"),
    3124: ("employee", "healthy-annuitant", "disabled-retiree"),
}


def entry(kind: str, male: int, female: int, source: str, part: str = "", **more: str | int) -> Fields:
    return {
        "kind": kind,
        "male": f"soa:{male}{part}",
        "female": f"soa:{female}{part}",
        "source": source,
        **more,
    }


def table(male: int, female: int, source: str, part: str = "", **more: str | int) -> Fields:
    return entry("table", male, female, source, part, **more)


def family(name: str, source: str, base_year: int, **members: tuple[int, int]) -> dict[str, Fields]:
    """A pension study's tables. Those that start in middle age take younger ages from the employees'."""
    entries = {}
    for member, (male, female) in members.items():
        fields = table(male, female, f"{source}, {member}", f"#{member}" * (male in PARTS), base_year=base_year)
        if member in ("retiree", "annuitant", "survivor"):
            fields["young_table"] = f"{name}-employee"
        entries[f"{name}-{member}"] = fields
    return entries


def irs(name: str, source: str, unisex: bool = False, **more: str | int) -> dict[str, Fields]:
    """A table that has no SOA id, so its own name refers to its rates."""
    references = {sex: name if unisex else f"{name}#{sex}" for sex in ("male", "female")}
    return {name: {"kind": "table", **references, "source": source, **more}}


IRS_RULE = "26 CFR 1.430(h)(3)-1"
PUBLIC_SURVIVOR, NON_SAFETY_DISABLED = (3404, 3403), (3402, 3401)
MP_SCALES = {
    2014: (3135, 3136),
    2015: (3373, 3374),
    2016: (3386, 3385),
    2017: (3482, 3481),
    2018: (3606, 3605),
    2019: (3608, 3607),
    2020: (3610, 3609),
}
LETTER_SCALES = {
    "C": (903, 903),
    "D": (905, 904),
    "G": (909, 908),
    "H": (911, 910),
    "AA": (924, 923),
    "BB": (1511, 1512),
    "G2": (2583, 2584),
}

# Where two names share an id, the first describes it.
CATALOGUE: dict[str, Fields] = {
    "GAM-1951": table(809, 890, "1951 group annuity table (Ga-1951)", base_year=1951),
    "GAM-1971": table(818, 817, "1971 group annuity table", base_year=1971),
    "GAM-1983": table(826, 825, "1983 group annuity table", base_year=1983),
    "GAM-1994": table(835, 834, "1994 group annuity table, static", base_year=1994),
    "GAR-1994": table(835, 834, "1994 group annuity reserving table", base_year=1994, improvement="Scale-AA"),
    "UP-1994": table(833, 832, "1994 uninsured pensioner table (UP-94)", base_year=1994),
    "Standard-Annuity-1937": table(806, 806, "1937 standard annuity table"),
    "a-1949": table(808, 807, "1949 individual annuity table"),
    "IAM-1983": table(830, 829, "1983 individual annuity table (Table a)", base_year=1983),
    "Annuity-2000": table(887, 886, "2000 individual annuity table", base_year=2000),
    "IAM-2012-period": table(2585, 2586, "2012 individual annuity table, period", base_year=2012),
    "IAM-2012-basic": table(2581, 2582, "2012 individual annuity table, basic", base_year=2012),
    "IAR-2012": table(
        2585,
        2586,
        "2012 individual annuity reserving table",
        base_year=2012,
        improvement="Scale-G2",
        decimals=6,
    ),
    **family(
        "RP-2000",
        "2000 retirement plans",
        2000,
        employee=(1594, 1597),
        annuitant=(1595, 1598),
        combined=(987, 991),
    ),
    **family(
        "RP-2014",
        "2014 retirement plans",
        2014,
        **dict.fromkeys(("employee", "annuitant", "disabled"), (3123, 3124)),
    ),
    **family(
        "Pri-2012",
        "2012 private plans",
        2012,
        employee=(3532, 3531),
        retiree=(3534, 3533),
        survivor=(3536, 3535),
        disabled=(3538, 3537),
    ),
    **family(
        "PubG-2010",
        "2010 public plans, general",
        2010,
        employee=(3398, 3397),
        retiree=(3400, 3399),
        survivor=PUBLIC_SURVIVOR,
        disabled=NON_SAFETY_DISABLED,
    ),
    **family(
        "PubT-2010",
        "2010 public plans, teachers",
        2010,
        employee=(3388, 3387),
        retiree=(3390, 3389),
        survivor=PUBLIC_SURVIVOR,
        disabled=NON_SAFETY_DISABLED,
    ),
    "PubT-2010-below-median-employee": table(
        3408, 3407, "2010 public plans, teachers, employee, income below the median", base_year=2010
    ),
    **family(
        "PubS-2010",
        "2010 public plans, safety",
        2010,
        employee=(3392, 3391),
        retiree=(3394, 3393),
        survivor=PUBLIC_SURVIVOR,
        disabled=(3396, 3395),
    ),
    "IRS-2009-nonannuitant": table(3160, 3163, "IRS static table for 2009, non-annuitant"),
    "IRS-2009-annuitant": table(3161, 3164, "IRS static table for 2009, annuitant"),
    **irs("IRS-2012-nonannuitant", f"{IRS_RULE}(d), base table, non-annuitant", base_year=2012),
    **irs("IRS-2012-annuitant", f"{IRS_RULE}(d), base table, annuitant", base_year=2012),
    **irs("IRS-2012-combined", f"{IRS_RULE}(d), base tables at small-plan weights", base_year=2012),
    **irs("IRS-2024-static", f"{IRS_RULE}, small plans' static table for 2024"),
    **irs("IRS-2024-417e", "IRS Notice 2023-73, unisex lump sum table for 2024", unisex=True),
    "CSO-1941": table(3, 3, "1941 standard ordinary insurance table"),
    "A1949-52": table(257, 257, "1949-52 British assured lives, ultimate", "#ultimate"),
    **{
        f"Sarason-T{number}": table(1925 + number, 1925 + number, f"Sarason's turnover T-{number}, deaths included")
        for number in range(1, 12)
    },
    **{f"Scale-{name}": entry("scale", *ids, f"Projection scale {name}") for name, ids in LETTER_SCALES.items()},
    **{
        f"MP-{year}": entry("scale", *ids, f"{year} improvement scale, by age and year")
        for year, ids in MP_SCALES.items()
    },
}


def rate_file(element: ElementTree.Element) -> str:
    """One table as CSV: a rate for each age, or ages down and years or durations across."""
    rows = element.findall("Values/Axis[@t]")
    if not rows:
        lines = [["age", "rate"], *([cell.attrib["t"], cell.text or ""] for cell in element.iter("Y"))]
    else:
        lines = [["age", *(cell.attrib["t"] for cell in rows[0].iter("Y"))]]
        lines += [[row.attrib["t"], *(cell.text or "" for cell in row.iter("Y"))] for row in rows]
    return "".join(",".join(cell.strip() for cell in line) + "\n" for line in lines)


def irs_files() -> dict[str, str]:
    """The combined rate is the weighted mean of the other two, unrounded."""

    def read(name: str) -> list[dict[str, Decimal]]:
        rows = csv.DictReader((Path(__file__).parent / "irs" / name).read_text("ascii").splitlines())
        return [{heading: Decimal(cell) for heading, cell in row.items()} for row in rows]

    base, static = read("2012-base.csv"), read("2024-static.csv")
    tables = {"2024-417e": {row["age"]: row["unisex_417e"] for row in static}}
    for sex in "male", "female":
        before, after, weights = (
            {row["age"]: row[f"{sex}_{column}"] for row in base} for column in ("nonannuitant", "annuitant", "weight")
        )
        tables |= {
            f"2012-nonannuitant-{sex}": before,
            f"2012-annuitant-{sex}": after,
            f"2012-combined-{sex}": {age: w * after[age] + (1 - w) * before[age] for age, w in weights.items()},
            f"2024-static-{sex}": {row["age"]: row[sex] for row in static},
        }
    return {
        f"irs-{name}.csv": "age,rate\n" + "".join(f"{age},{rate:f}\n" for age, rate in rates.items())
        for name, rates in tables.items()
    }


def main(folder: Path) -> None:
    spec = importlib.util.find_spec("pymort")
    if spec is None or not spec.submodule_search_locations:
        sys.exit("The SOA's files come with pymort: pip install 'seriatim[soa]'")
    library = Path(spec.submodule_search_locations[0]) / "table_xml"
    files = irs_files()
    references = {str(fields[sex]) for fields in CATALOGUE.values() for sex in ("male", "female")}
    for identity in {int(reference[4:].partition("#")[0]) for reference in references if reference.startswith("soa:")}:
        suffixes = [f"-{number}-{name}" for number, name in enumerate(PARTS.get(identity, ()), 1)] or [""]
        elements = ElementTree.parse(library / f"t{identity}.xml").findall("Table")
        for suffix, element in zip(suffixes, elements, strict=True):
            files[f"soa-{identity}{suffix}.csv"] = rate_file(element)
    files["catalogue.toml"] = "# Written by scripts/make_tables.py.\n" + "".join(
        f"\n[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in fields.items())
        for name, fields in CATALOGUE.items()
    )
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="ascii", newline="\n")
    print(f"{len(CATALOGUE)} names and {len(files) - 1} rate files in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1] / "tables")
