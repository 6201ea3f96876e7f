"""Life tables as their publishers lay them out, the choice among their parts, and what is said of the rest.

The tables are synthetic: Gompertz rates, from which each test works out its other functions.
"""

import re
from itertools import accumulate

import pytest

from helpers.spreadsheets import workbook
from seriatim.basis.sources import load
from seriatim.cli.tables import tables
from seriatim.errors import InputError
from seriatim.remarks import PassedOver, RunWarning

AGES = range(50, 111)
MALE = [round(0.003 * 1.09 ** (age - 50), 6) for age in AGES[:-1]] + [1]
FEMALE = [round(0.7 * rate, 6) for rate in MALE[:-1]] + [1]
HEAVY = [round(1.5 * rate, 6) for rate in MALE[:-1]] + [1]


def survivors(rates, radix=100_000):
    return list(accumulate(rates, lambda lives, rate: lives * (1 - rate), initial=radix))


def columns(headings, *values, ages=AGES):
    return [headings, *map(list, zip(ages, *values, strict=False))]


@pytest.fixture
def read(tmp_path):
    """Rows become a CSV file, and a dictionary of them a workbook."""

    def read(content, part="", sex="M", kind="table", **options):
        if isinstance(content, dict):
            workbook(tmp_path / "rates.xlsx", content)
            return load(f"rates.xlsx{part}", sex, kind, tmp_path, **options)
        (tmp_path / "rates.csv").write_text("".join(";".join(map(str, row)) + "\n" for row in content))
        return load(f"rates.csv{part}", sex, kind, tmp_path, **options)

    return read


def codes(rates):
    return [remark.code for remark in rates.remarks if isinstance(remark, RunWarning)]


def passed(rates):
    return {name for remark in rates.remarks if isinstance(remark, PassedOver) for name in remark.parts}


def refusal(read, *arguments, **options):
    with pytest.raises(InputError) as error:
        read(*arguments, **options)
    return str(error.value)


def suggested(message):
    return re.search(r"name of a part: (#.*?)\.(?: |$)", message)[1].split("; ")


@pytest.mark.parametrize(
    "rows",
    [
        columns(["age", "lx"], survivors(MALE), ages=range(50, 112)),
        columns(["age", "lx"], survivors(MALE)),
        columns(["age", "l(x)"], [*survivors(MALE), 0, 0], ages=range(50, 114)),
        columns(["Age", "Number living"], survivors(MALE, 1)),
        columns(["age", "lx"], [f"{lives:,.9f}" for lives in survivors(MALE, 10**7)]),
        [["Survivors at each age"], *columns(["age", "male", "female"], survivors(MALE), survivors(FEMALE))],
        columns(["age", "mx", "lx", "Lx", "dx"], HEAVY, survivors(MALE), survivors(HEAVY), survivors(HEAVY)),
        [["age", *AGES], ["lx", *survivors(MALE)[:-1]]],
    ],
)
def test_survivors_give_the_rates_that_made_them(read, rows):
    rates = read(rows)
    assert (rates.first_age, codes(rates)) == (50, [])
    assert rates.values == pytest.approx(MALE, rel=1e-9)


def test_survivors_with_separators_of_thousands_and_no_unit(read):
    rows = [["age", "lx"], [98, "2,000"], [99, "1,000"], [100, "250"], [101, "0"]]
    assert read(rows, per=1000).values.tolist() == [0.5, 0.75, 1]


def test_survivors_who_stop_early_do_not_all_die(read):
    assert read(columns(["age", "lx"], survivors(MALE), ages=range(50, 71))).values == pytest.approx(MALE[:20])


def test_survivors_under_a_tables_name_are_read_with_a_warning(read):
    rates = read(columns(["x", "TV73"], survivors(MALE)))
    assert rates.values == pytest.approx(MALE, rel=1e-9)
    assert codes(rates) == ["table_taken_as_survivors"]


def test_a_table_for_surviving_spouses_is_not_survivors(read):
    assert read({"Survivors": columns(["age", "rate"], MALE)}).values.tolist() == MALE


@pytest.mark.parametrize("form", ["{0}-{1}", "{0}\u2013{1}", "{0} to {1}", "{0} years"])
@pytest.mark.parametrize("last", ["110+", "110 and over", "110 years and over", "110 or more"])
def test_ages_as_ranges_of_one_year(read, form, last):
    rates = read(columns(["age", "qx"], MALE, ages=[*(form.format(age, age + 1) for age in AGES[:-1]), last]))
    assert (rates.first_age, rates.values.tolist()) == (50, MALE)


@pytest.mark.parametrize("corner", ["Year", "", "Year\\Age", "age"])
def test_years_down_and_ages_across(read, corner):
    rates = read([[corner, *AGES], [2026, *HEAVY], [2027, *MALE]])
    assert (rates.first_age, rates.first_year, rates.values.T.tolist()) == (50, 2026, [HEAVY, MALE])


def test_sexes_down_and_ages_across(read):
    rows = [["Sex", "Year", *AGES], ["M", 2026, *MALE], ["F", 2026, *FEMALE]]
    assert read(rows, sex="F").values.tolist() == FEMALE


CENTRAL = [rate / (1 - rate / 2) for rate in MALE]


@pytest.mark.parametrize(
    "content",
    [
        columns(["age", "mx"], CENTRAL),
        columns(["age", "Central death rate"], CENTRAL),
        columns(["age", "mx per 1000"], [1000 * rate for rate in CENTRAL]),
        [["Utopia, Death rates (period 1x1)"], *columns(["Age", "Male", "Female"], CENTRAL, CENTRAL)],
        {"mx": columns(["age", "rate"], CENTRAL)},
    ],
)
def test_central_rates_are_converted_with_a_warning(read, content):
    rates = read(content)
    assert rates.values == pytest.approx(MALE, rel=1e-12)
    assert codes(rates) == ["table_central_rates"]


@pytest.mark.parametrize("heading", ["mx", "central death rate"])
def test_probabilities_come_before_central_rates(read, heading):
    rates = read([["Central death rates and more"], *columns(["age", heading, "qx"], CENTRAL, MALE)])
    assert (rates.values.tolist(), codes(rates)) == (MALE, [])
    assert repr(heading) in passed(rates)


def test_a_title_that_names_both_measures_is_doubted(read):
    rates = read([["Probabilities, from central death rates"], *columns(["age", "rate"], MALE)])
    assert (rates.values.tolist(), codes(rates)) == (MALE, ["table_measure_unclear"])


def by_year(rates):
    return [rates, rates]


@pytest.mark.parametrize(
    "rows",
    [
        [["Females"], *columns(["age", "qx"], FEMALE), [], ["Males"], *columns(["age", "qx"], MALE)],
        [["Our table"], ["age", "qx"], *columns(["Males"], MALE), *columns(["Females"], FEMALE)],
        [["Males"], *columns(["age", "qx"], MALE), ["Note: males only"], *columns(["Females"], FEMALE)],
        [["Males", "", "", "Females"], *columns(["age", "qx", "", "age", "qx"], MALE, [""] * 61, AGES, FEMALE)],
        [["", "Males", "", "Females"], *columns(["age", 2026, 2027, 2026, 2027], *by_year(MALE), *by_year(FEMALE))],
        [["Males"], ["year", *AGES], [2026, *MALE], ["Females"], ["year", *AGES], [2026, *FEMALE]],
        [["Alter", "Männer", "Frauen"], *columns([], MALE, FEMALE)],
    ],
)
def test_grids_stacked_or_side_by_side(read, rows):
    for sex, expected in (("M", MALE), ("F", FEMALE)):
        assert read({"Rates": rows}, sex=sex).values.reshape(61, -1)[:, 0].tolist() == expected


def test_a_lower_grid_may_start_younger(read):
    rows = [["Retired"], *columns(["age", "qx"], MALE), ["Active"], *columns(["age", "qx"], HEAVY, ages=range(40, 66))]
    assert (read(rows, "#active").first_age, read(rows, "#retired").values.tolist()) == (40, MALE)


def test_ages_across_a_title_do_not_hide_the_table(read):
    rows = [["Retires at", *range(60, 66)], ["Factor", *[0.9] * 6], *columns(["age", "qx"], MALE)]
    assert read(rows).values.tolist() == MALE


def test_a_first_row_with_no_age_is_named(read):
    rates = read(columns(["age", "qx"], MALE, ages=["n/a", *AGES[1:]]))
    assert (rates.first_age, passed(rates)) == (51, {"line 2"})


@pytest.mark.parametrize("key", ["MX", "TX", "no"])
def test_a_key_is_not_taken_for_a_function_of_the_table(read, key):
    rows = keyed("place", **{key: MALE, "other": HEAVY})
    rows[0][-1] = "rate"
    assert read(rows, f"#{key}").values.tolist() == MALE


def test_a_key_has_no_case_and_a_slip_in_it_is_named(read):
    rows = keyed("plan", hourly=MALE, salaried=HEAVY)
    rows[3][0] = "Hourly"
    assert read(rows, "#hourly").values.tolist() == MALE
    rows[3][0] = "hourli"
    assert "line 4, alone has 'hourli'" in refusal(read, rows, "#hourly")


def test_a_table_beside_another_keeps_its_own_ages(read):
    rates = read(columns(["Alter", "aktiv", "Alter", "Rentner"], MALE, range(51, 112), MALE), "#Rentner")
    assert rates.first_age == 51


def test_a_heading_repeated_on_each_page_is_one_table(read):
    rows = columns(["age", "qx"], MALE)
    rates = read([*rows[:30], rows[0], *rows[30:]])
    assert (rates.values.tolist(), passed(rates)) == (MALE, {"line 31"})


def keyed(heading, **groups):
    rows = [
        [key.strip("_"), sex, age, rate]
        for key, male in groups.items()
        for sex, rates in (("M", male), ("F", FEMALE))
        for age, rate in zip(AGES, rates, strict=True)
    ]
    return [[heading, "sex", "age", "qx"], *rows]


def plan(name, male):
    tiers = [["", f"{name}; Males", "", f"{name}; Females"]]
    return tiers + columns(["Age", "Employee", "Retiree", "Employee", "Retiree"], FEMALE, male, FEMALE, FEMALE)


@pytest.mark.parametrize(
    ("content", "part", "said"),
    [
        (keyed("plan", hourly=HEAVY, salaried=MALE), "", "`plan`"),
        (keyed("tier", _2=HEAVY, _1=MALE), "", "`tier`"),
        ({"Clerks": plan("Clerks", MALE), "Pilots A": plan("A", HEAVY), "Pilots B": plan("B", MALE)},
         "#pilots retiree", "'pilots retiree'"),
        ([["", "Heavy", "", "Light"], ["", "base", "", "base"],
          *columns(["age", "M", "F", "M", "F"], HEAVY, FEMALE, MALE, FEMALE)], "", "more than one"),
    ],
)  # fmt: skip
def test_only_the_matches_are_listed_and_each_works_for_both_sexes(read, content, part, said):
    message = refusal(read, content, part)
    assert said in message
    assert [read(content, each).values.tolist() for each in suggested(message)] == [HEAVY, MALE]
    assert [read(content, each, "F").values.tolist() for each in suggested(message)] == [FEMALE, FEMALE]


def test_a_number_with_its_label_may_be_pasted(read):
    rows = columns(["age", "Plan #7", "Plan #8"], HEAVY, MALE)
    assert [read(rows, each).values.tolist() for each in suggested(refusal(read, rows))] == [HEAVY, MALE]


def test_a_statistics_offices_long_export(read):
    elements = {"Number of survivors at age x (lx)": survivors(HEAVY), "Death probability (qx)": MALE}
    rows = [
        ["Utopia", f"{age} years", element, value]
        for element, values in elements.items()
        for age, value in zip(AGES, values, strict=False)
    ]
    rows.insert(0, ["GEO", "Age group", "Element", "VALUE"])
    assert read(rows, "#qx").values.tolist() == MALE
    assert read(rows, "#lx").values == pytest.approx(HEAVY, rel=1e-9)


def test_an_ultimate_column_beside_select_rates_is_doubted(read):
    rows = columns(["age", "Year 1", "Ultimate"], FEMALE, MALE)
    assert codes(read(rows, "#ultimate")) == ["table_beside_select"]


def test_one_year_is_chosen_from_many(read):
    rows = columns(["age", 2010, 2020], HEAVY, MALE)
    assert "add that year after a #" in refusal(read, rows)
    rates = read(rows, "#2010")
    assert (rates.first_year, rates.values.tolist()) == (None, HEAVY)
    assert "the years other than 2010" in passed(rates)


MARRIED = columns(["age", "male", "female"], [0.85] * 21, [0.7] * 21)
BOTH = columns(["age", "male", "female"], MALE, FEMALE)


@pytest.mark.parametrize(
    "other",
    [
        columns(["age", "lx"], survivors(MALE)),
        columns(["age", "px"], [1 - rate for rate in MALE]),
        columns(["", 1, 2, 3], MALE, MALE, MALE),
        [["year", *AGES], [2026, *MALE], [2027, *MALE]],
        [["year", *AGES[::5]], [2026, *MALE[::5]]],
        [["plan", "band", "q"], *(["A", f"{age} ans", 0.01] for age in AGES)],
    ],
)
@pytest.mark.parametrize("sexed", [MARRIED, BOTH])
def test_a_workbook_does_not_pick_between_tables(read, other, sexed):
    message = refusal(read, {"other": other, "sexed": sexed})
    assert "more than one set of rates" in message
    assert "other" in message


def test_mortality_by_sex_beside_turnover_is_read_with_a_warning_that_can_be_settled(read):
    book = {"Deaths": BOTH, "Turnover": columns(["age", "rate"], [0.05] * 15)}
    assert codes(read(book)) == ["table_part_not_named"]
    assert (read(book, "#male").values.tolist(), codes(read(book, "#male"))) == (MALE, [])
    assert codes(read({name: columns(["age", "qx"], MALE) for name in ("Male", "Female", "Unisex")})) == []


def test_survivors_move_no_other_parts_number(read):
    book = {"A": columns(["age", "lx male", "lx female"], survivors(MALE), survivors(FEMALE)), "B": BOTH}
    assert read(book, "#2").values.tolist() == MALE


def test_one_sexs_rates_for_the_other_are_doubted_unless_named(read):
    assert codes(read(BOTH, "#1", "F")) == ["table_of_other_sex"]
    assert codes(read([["Males"], *columns(["age", "qx"], MALE)], sex="F")) == ["table_of_other_sex"]
    assert codes(read(BOTH, "#male", "F")) == codes(read(BOTH, "#1")) == []


def test_everything_unused_is_named(read):
    rows = [["Our table"], *columns(["age", "qx", "dx", "source"], MALE, MALE, ["census"] * 61), ["See the notes"]]
    rows[5] += [None, 42]
    rates = read({"Notes": [["Read me"]], "Empty": [], "Main": rows, "Old": BOTH}, "#main")
    assert passed(rates) == {
        *("sheet 'Notes'", "sheet 'Empty'", "sheet 'Old'", "row 1", "row 64"),
        *("column 'dx'", "column 'source'", "column 6"),
    }
    assert read(BOTH).remarks == ()


def test_forty_sheets_are_named_in_few_words(read):
    (remark,) = read({f"s{number}": BOTH[:3] for number in range(101, 141)}, "#s101").remarks
    assert (len(remark.parts), remark.unnamed) == (20, 19)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (columns(["", 1, 2, 3], MALE, MALE, MALE), "select table"),
        (columns(["Issue age", 0, 1, 2], MALE, MALE, MALE), "select table"),
        (columns(["x", "q[x]", "q[x]+1", "qx+2"], MALE, MALE, MALE), "select table"),
        (columns(["age", "duration", "qx"], [1] * 61, MALE), "select table"),
        (columns(["age", "qx"], MALE, ages=["60-64", "65-69", "70-74", "75-79", "80+"]), "group of ages '60-64'"),
        (columns(["band", "qx"], MALE, ages=["60-64", "65-69", "70-74", "75-79", "80+"]), "group of ages '60-64'"),
        (columns(["age", "Year 1", "Year 2"], MALE, MALE), "select table"),
        (columns(["age", "force of mortality"], MALE), "forces of mortality"),
        (columns(["age", "lx"], [1000, 990, 995]), "more survivors at age 52"),
        (columns(["age", "lx"], [1000, 990], ages=[50, 55]), "no survivors for age 51"),
        (columns(["age", "table"], survivors(MALE, 96_109)), "put `lx` in their heading"),
        (columns(["age", "rate"], [1 - rate for rate in MALE]), "chances of surviving"),
        ([["Year of birth", *AGES], [1950, *MALE], [1951, *MALE]], "year of birth"),
    ],
)
def test_refusals_name_the_cause(read, rows, message):
    assert message in refusal(read, rows)


@pytest.mark.parametrize(
    ("rates", "code"),
    [
        ([0.85] * 21, "table_not_mortality"),
        ([0.02] * 61, "table_not_mortality"),
        ([0.15 - 0.005 * year for year in range(15)], "table_not_mortality"),
        ([rate / 100 for rate in MALE], "table_not_mortality"),
        ([*MALE[:20], MALE[20] / 10, *MALE[21:]], "table_rate_out_of_line"),
        ([*MALE[:35], 1], "table_ends_early"),
        (MALE[:21], None),
        ([min(rate + 0.04, 1) for rate in MALE], None),
    ],
)
def test_a_table_is_tested_for_sense_and_keeps_its_rates(read, rates, code):
    found = read(columns(["age", "qx"], rates))
    assert (found.values.tolist(), codes(found)) == (rates, [code] if code else [])


def test_the_command_shows_remarks(tmp_path, capsys):
    workbook(tmp_path / "rates.xlsx", {"Notes": [["Read me"]], "Married": MARRIED})
    tables([str(tmp_path / "rates.xlsx")])
    shown = capsys.readouterr().out
    assert "does not look like mortality" in shown
    assert "sheet 'Notes' (holds no rates by age)" in shown


@pytest.mark.parametrize(
    ("headings", "first"), [(["", "Alter"], 0), (["n", "Leeftijd"], 1), (["age_end", "age_start"], 51)]
)
def test_a_column_before_the_ages_is_not_taken_for_them(read, headings, first):
    rows = columns([*headings, "qx"], AGES, MALE, ages=range(first, 200))
    for part in "", "#2", "#qx":
        assert "two columns that could be its ages" in refusal(read, rows, part)


def test_the_lower_end_of_a_year_of_age_is_the_age(read):
    assert read(columns(["Age from", "Age to", "qx"], range(51, 112), MALE), "#qx").first_age == 50


@pytest.mark.parametrize("pattern", ["[{},{})", "{0}-{0}"])
def test_other_ranges_of_one_year(read, pattern):
    table = read(columns(["age", "qx"], MALE, ages=[pattern.format(age, age + 1) for age in AGES]))
    assert (table.first_age, table.values.tolist()) == (50, MALE)


@pytest.mark.parametrize("title", ["Tables par génération", "Sterbetafel nach Geburtsjahr", "Lives born in each year"])
def test_years_of_birth_are_not_calendar_years(read, title):
    assert "year of birth" in refusal(read, [[title], *columns(["age", 1960, 1961], MALE, FEMALE)])


def central(rates):
    return [rate / (1 - rate / 2) for rate in rates]


@pytest.mark.parametrize("measure", ["m(x)", "M_x"])
def test_the_central_rates_letter_is_no_sex(read, measure):
    rows = columns(["age", f"Female {measure}", f"Male {measure}"], central(FEMALE), central(MALE))
    assert read(rows, sex="F").values.tolist() == pytest.approx(FEMALE)
    assert codes(read(columns(["age", measure], central(MALE)), sex="F")) == ["table_central_rates"]


@pytest.mark.parametrize(("heading", "wanted"), [("rate", ["table_measure_unclear"]), ("qx", [])])
def test_far_words_on_central_rates_warn_unless_the_heading_settles_it(read, tmp_path, heading, wanted):
    rows, note = columns(["age", heading], MALE), ["These are central death rates"]
    tables = [
        read([*rows, note]),
        read({"Notes": [note], "Data": rows}),
        read(columns(["age", f"hazard {heading}"], MALE)),
    ]
    read(rows)
    (tmp_path / "rates.csv").rename(tmp_path / "Mx_1x1.csv")
    for table in *tables, load("Mx_1x1.csv", "M", "table", tmp_path):
        assert (table.values.tolist(), codes(table)) == (MALE, wanted)


def test_rates_over_1_at_the_oldest_ages_are_not_put_down_to_their_unit(read):
    message = refusal(read, columns(["age", "rate"], central(MALE)))
    assert "`mx`" in message
    assert "rates_per" not in message


def test_a_table_of_employees_makes_sense(read):
    """It is light, dips in the twenties, and stops at 80 with most still alive."""
    rates = [round(0.0003 * 0.9 ** (age - 18) + 0.00007 * 1.09 ** (age - 18), 5) for age in range(18, 81)]
    assert codes(read(columns(["age", "Employee"], rates, ages=range(18, 81)))) == []
