"""A bad job stops before any work, and says what to do."""

import pytest

import seriatim
from helpers.desk import BASIS, HEADER

RECORDS = f"{HEADER}\n1,M,1950-01-01,100\n"
TABLE = "[bases.main]\ninterest = 0.04\ntable = "


@pytest.mark.parametrize(
    ("keys", "bases", "message"),
    [
        ('age_rul = "last"', BASIS, "Did you mean 'age_rule'"),
        ('method = "store"', BASIS, "Did you mean 'stored'"),
        ('fractional = "woolhouse"', BASIS, "needs whole ages"),
        ('cells = ["region"]', BASIS, "no column 'region'"),
        ('cells = ["reserve"]', BASIS, "can't group by reserve"),
        ("workers = 0", BASIS, "workers is 0"),
        ("retirement_age = true", BASIS, "Give a number"),
        ("retirement_age = nan", BASIS, "Give a number"),
        ("method = direct", BASIS, "Put text in quotes"),
        ("", "", "bases is missing"),
        ("", BASIS + "max_rejects = 1", "belongs at the top"),
        ("", BASIS + "multipler = 1", "Did you mean 'multiplier'"),
        ("", BASIS + "multiplier = 95", "from 0 to 20"),
        ("", BASIS + "setback = { women = 5 }", "setback.women"),
        ("", BASIS.replace("0.045", "4.5"), 'like "4.5%"'),
        ("", BASIS.replace("0.045", "4.5%"), "percentage in quotes"),
        ("", BASIS.replace("0.045", "{ segments = [0.04, 0.05] }"), "three rates"),
        ("", BASIS.replace("interest = 0.045", ""), "interest is missing"),
        ("", BASIS + BASIS.replace("main", "other"), "no basis column"),
        (
            "",
            f"{BASIS}purchased_from = 2000-01-01\n{BASIS.replace('main', 'b')}purchased_before = 2001-01-01",
            "same purchase dates",
        ),
        ("", TABLE + '"GAR-94"', "GAR-1994"),
        ("", TABLE + '{ male = "soa:835" }', "both sexes"),
        ("", TABLE + '{ male = "soa:3533", female = "soa:3534" }', "3533"),
        ("", TABLE + '"Pri-2012-employee"', "stops at age 80"),
        ("", TABLE + '"GAM-1983"\nprojected_to = 2000', "needs a scale"),
        ("", TABLE + '"GAM-1983"\njoint_table = "GAR-1994"', "one scale"),
        ("", TABLE + '"soa:806"\nimprovement = "Scale-C"', "base_year is needed"),
        ("", TABLE + '"soa:806"\nimprovement = "MP-2020"\nbase_year = 1937', "starts in 1951"),
    ],
)
def test_a_bad_job_writes_nothing(desk, keys, bases, message):
    with pytest.raises(seriatim.InputError, match=message):
        desk.run(RECORDS, keys, bases)
    assert sorted(path.name for path in desk.folder.iterdir()) == ["job.toml", "records.csv"]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (f"{HEADER},coal", "looks like cola"),
        (f"{HEADER},survivor_fracton", "looks like survivor_fraction"),
        (f"{HEADER},Annual COLA Pct", "looks like cola"),
        (f"{HEADER},DOB", "two columns for birth_date"),
        (f"{HEADER},sex", "'sex' and 'sex'. Remove one, or rename it"),
        ("certificate,sex,birth_date,x,y", "no benefit column"),
    ],
)
def test_a_doubtful_header_is_refused(desk, header, message):
    with pytest.raises(seriatim.InputError, match=message):
        desk.run(f"{header}\n1,M,1950-01-01,100,0.02\n")


def test_a_near_header_can_be_mapped_or_ignored(desk):
    level = desk.run(RECORDS).totals
    rising = desk.run(f"{HEADER},cola\n1,M,1950-01-01,100,0.02\n").totals
    near = f"{HEADER},coal\n1,M,1950-01-01,100,0.02\n"
    assert desk.run(near, 'layout = { ignore = ["coal"] }').totals == level != rising
    assert desk.run(near, 'layout = { columns = { cola = "coal" } }').totals == rising


def test_a_file_named_twice_is_refused(desk):
    path = desk.write("records.csv", RECORDS)
    with pytest.raises(seriatim.InputError, match="named twice"):
        seriatim.run(desk.job(), records=[path, desk.folder / "*.csv"])


def test_a_percentage_is_exactly_its_decimal(desk):
    percent = desk.run(RECORDS, bases=BASIS.replace("0.045", '"4.7%"'))
    assert percent.manifest["job"]["bases"]["main"]["interest"] == 0.047
