"""A drafted job gives the reserve of the same records in our own columns, or else does not run."""

import gzip
import json
import re
import tomllib

import polars as pl
import pytest

import seriatim
from helpers.desk import ROOT

DATE = "2026-12-31"
OURS = {
    "certificate": ["A1", "A2", "A3"],
    "sex": ["M", "F", "M"],
    "birth_date": ["1950-03-04", "1970-06-05", "1945-11-02"],
    "benefit": ["12000", "6000", "2400"],
    "status": ["in_pay", "deferred", "beneficiary"],
}
THEIRS = {
    "Participant ID": OURS["certificate"],
    "Surname": ["Quill", "Quill", "Yarrow"],
    "Member Gender": ["Male", "Female", "Male"],
    "DOB": OURS["birth_date"],
    "Monthly Pension Amt": ["$1,000.00", "500", "200"],
    "Member Status": ["Retired", "Term Vested", "Surviving Spouse"],
}
JOINT = {"joint_sex": ["F", "M", None], "joint_birth_date": ["1952-01-01", "1971-01-01", None]}


def changed(columns, changes):
    return pl.DataFrame({header: cells for header, cells in (columns | changes).items() if cells})


def expected(changes=None, rows=3):
    frame = changed(OURS, changes or {}).head(rows)
    return round(seriatim.value(frame, {"table": "GAR-1994", "interest": 0.045}, DATE)["reserve"].sum(), 2)


def draft(desk, content, name="records.csv", **options):
    content = changed(THEIRS, content) if isinstance(content, dict) else content
    return seriatim.init(desk.folder / "job", records=desk.write(name, content), date=DATE, **options)


def reserve(job):
    return seriatim.run(job).totals["reserve"]


def settle(job, *answers):
    """Answer the open lines in order, after proving that a run stops and names just those. None deletes one."""
    lines = job.read_text("utf-8").split("\n")
    with pytest.raises(seriatim.InputError, match="to settle") as error:
        seriatim.run(job)
    assert not (job.parent / "out").exists()
    numbers = [int(number) - 1 for number in re.findall(r"^  line (\d+):", str(error.value), re.MULTILINE)]
    for number, answer in zip(numbers, answers, strict=True):
        lines[number] = "" if answer is None else lines[number].replace('"???"', answer, 1)
    job.write_text("\n".join(lines), "utf-8")
    return job


def suggested_exclude(job):
    return re.search(r"To leave them all out: exclude = (.*)", job.read_text("utf-8"))[1]


@pytest.mark.parametrize("kind", ["csv", "parquet", "arrow", "xlsx", "gz", "folder"])
def test_with_nothing_in_doubt_the_draft_runs_as_it_stands(desk, kind):
    frame, path = changed(THEIRS, {}), desk.folder / f"records.{kind}"
    writers = {
        "csv": frame.write_csv,
        "parquet": frame.write_parquet,
        "arrow": frame.write_ipc,
        "xlsx": frame.write_excel,
        "gz": lambda path: path.write_bytes(gzip.compress(frame.write_csv(separator="|").encode())),
        "folder": lambda path: [desk.write(f"{path.name}/{at}.csv", frame[at]) for at in range(3)],
    }
    writers[kind](path)
    job = seriatim.init(desk.folder / "job", records=path, date=DATE)
    assert reserve(job) == expected()
    assert tomllib.loads(job.read_text())["strict"] is True
    assert len(re.findall(r"^(table|interest) = .*an example", job.read_text(), re.MULTILINE)) == 2


def test_our_own_sample_needs_no_answers(desk):
    records = ROOT / "records/inforce.csv"
    plain = seriatim.run(records=records, table="GAR-1994", interest=0.045, date=DATE, out=desk.out)
    assert reserve(seriatim.init(desk.folder / "job", records=records, date=DATE)) == plain.totals["reserve"]


@pytest.mark.parametrize(
    ("theirs", "answers", "ours"),
    [
        ({"Monthly Pension Amt": None, "Pension": ["1000", "500", "200"]}, ["12"], {}),
        ({"Monthly Pension Amt": None, "Benefit": OURS["benefit"]}, ["1"], {}),
        ({"DOB": ["04/03/1950", "05/06/1970", "02/11/1945"]}, ['"dmy"'], {}),
        ({"DOB": ["030450", "060570", "110245"]}, ['"mdy"'], {}),
        ({"DOB": ["-3590", "3808", "-5173"]}, ['"sas"'], {}),
        ({"COLA": ["3", "2", "0"]}, ['"percent"'], {"cola": ["0.03", "0.02", "0"]}),
        ({"COLA %": ["0.03", "0.02", "0"]}, ["1"], {"cola": ["0.03", "0.02", "0"]}),
        ({"Survivor %": ["1", "1", "0"], **JOINT}, ["1"], {"survivor_fraction": ["1", "1", "0"], **JOINT}),
        ({"Member Gender": ["1", "2", "01"]}, ['"M"', '"F"'], {}),
        ({"Member Status": ["R", "TV", "B"]}, ['"beneficiary"', '"in_pay"'], {}),
        ({"Payment Mode": ["1", "3", "12"]}, ["12", "1", "4"], {"frequency": ["12", "4", "1"]}),
        ({"Form": ["LIFE", "X", "LIFE"]}, ["{ cola = 0.02 }"], {"cola": ["0", "0.02", "0"]}),
        ({"Spouse Age": ["70", "50", ""]}, ['"Spouse Age"'], {}),
        ({"Policy No": ["1", "2", "3"]}, ['"Policy No"'], {}),
        ({"Supplement": ["1", "2", "3"]}, ['"Supplement"'], {}),
        ({"Employee Contributions": ["1", "2", "3"]}, ['"Employee Contributions"'], {}),
        ({"Member Status": None}, ['"in_pay"'], {"status": ["in_pay"] * 3}),
    ],
)
def test_a_doubt_stops_the_draft_until_it_is_settled(desk, theirs, answers, ours):
    assert reserve(settle(draft(desk, theirs), *answers)) == expected(ours)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"DOB": ["04/03/1950", "05/06/1970", "22/11/1945"]}, {"birth_date": [*OURS["birth_date"][:2], "1945-11-22"]}),
        ({"Survivor %": ["50", "100", ""], **JOINT}, {"survivor_fraction": ["0.5", "1", None], **JOINT}),
        ({"COLA": ["3%", "2%", ""]}, {"cola": ["0.03", "0.02", None]}),
        ({"Monthly Pension Amt": None, "Quarterly Pension": ["3000", "1500", "600"]}, {}),
        ({"Monthly Pension Amt": None, "Annual Amount of Annuity": OURS["benefit"]}, {}),
        ({"Extract Date": ["12/31/2026"] * 3, "Address Type": ["Home"] * 3}, {}),
        ({"Certain Months": ["", "120", ""]}, {"certain_years": [None, "10", None]}),
        ({"End Date": ["9999-12-31", "00000000", ""], "Date of Death": ["00000000", "", "9999-12-31"]}, {}),
        ({"cola": ["0.03"] * 3, "COLA Month": ["April", "Jul", "1"]}, {"cola": [0.03] * 3, "cola_month": [4, 7, 1]}),
        ({"Age": ["76", "56", "81"], "Salary": ["1", "2", "3"], "Hire Date": ["1980-01-01"] * 3}, {}),
    ],
)
def test_what_the_file_proves_is_not_asked(desk, theirs, ours):
    assert reserve(draft(desk, theirs)) == expected(ours)


@pytest.mark.parametrize(
    ("header", "cells"),
    {
        "Payee Type": ["Member", "Spouse", "Alt Payee"],
        "Annuity Type": ["Single", "Joint", "Joint"],
        "Opt": ["1", "2", "3"],
        "J&S": ["50", "0", "100"],
        "Mode": ["M", "Q", "A"],
        "Ccy": ["USD", "CAD", "USD"],
        "Headcount": ["10", "20", "1"],
        "Relationship": ["Self", "Spouse", "Child"],
        "Paid Until": ["2030-01-01", "", ""],
        "COLA": ["Y", "N", "Y"],
        "Extract Date": ["2025-12-31"] * 3,
    }.items(),
)
def test_a_column_that_may_change_the_reserve_is_ignored_only_if_the_user_says_so(desk, header, cells):
    assert reserve(settle(draft(desk, {header: cells}), f'"{header}"')) == expected()


def test_ages_stand_for_birth_dates(desk):
    job = draft(desk, {"DOB": None, "Member Age": ["70", "50", "80"]})
    assert reserve(job) == expected({"birth_date": ["1957-01-01", "1977-01-01", "1947-01-01"]})


@pytest.mark.parametrize(
    "theirs",
    [
        {"Member Status": ["Retired", "Term Vested", "Active"]},
        {"Date of Death": ["2027-01-15", "00000000", "2026-05-01"]},
        {"Died": ["N", "", "Y"]},
        {"Alive": ["1", "1", "0"]},
        {"Member Status": ["Retired", "TV", "Deceased"], "Form": ["Life"] * 3},
    ],
)
def test_active_members_and_the_dead_are_a_question_with_a_formula_that_works(desk, theirs):
    job = draft(desk, theirs)
    assert reserve(settle(job, suggested_exclude(job))) == expected(rows=2)


def test_passing_over_a_question_does_not_value_the_dead_as_alive(desk):
    with pytest.raises(seriatim.StrictError):
        seriatim.run(settle(draft(desk, {"Date of Death": ["", "", "2026-05-01"]}), None))


@pytest.mark.parametrize("header", ["SSN", "Member ID", "Cert No"])
@pytest.mark.parametrize("cell", ["900-12-345{}", "90012345{}", "QQ12345{}C"])
def test_a_national_number_is_neither_chosen_nor_copied(desk, header, cell):
    text = draft(desk, {"Participant ID": None, header: [cell.format(at) for at in range(3)]}).read_text()
    assert tomllib.loads(text)["layout"]["columns"]["certificate"] == "???"
    assert f'Perhaps "{header}"' not in text
    assert cell[:6] not in text


def test_codes_are_counted_and_nothing_personal_is_copied(desk):
    others = {"Plan": ["East", "East", "West"], "Contact": ["Quill"] * 3, "Type": ["a@b.example", "1950-03-04", "x"]}
    text = draft(desk, others).read_text()
    assert '"East" 2, "West" 1' in text
    assert re.search(r'"Term Vested" = "deferred" +# 1 record', text)
    assert not re.search("Quill|Yarrow|A1|1950|1,000|example\\.|@", text)


def test_a_file_with_no_header_is_refused_without_quoting_it(desk):
    with pytest.raises(seriatim.InputError, match="no header row") as error:
        draft(desk, "1,Quill,M,1950-03-04,12000\n2,Yarrow,F,1951-03-04,6000\n")
    assert "Quill" not in str(error.value)
    assert not (desk.folder / "job").exists()


@pytest.mark.parametrize("text", ['a"]\nstrict = false\n#', "x\\", "'''", "\x7f\x1b[0m", "é\u2028😀", "it's", "???x"])
def test_headers_and_codes_stay_text(desk, text):
    job = draft(desk, {f"Plan {text}": [text] * 3, "Member Status": ["Retired", "TV", f"Z{text}Z"]})
    keys = tomllib.loads(job.read_text("utf-8"))
    assert (keys["strict"], keys["layout"]["codes"]["status"][f"Z{text}Z"]) == (True, "???")
    assert [header[:4] for header in keys["layout"]["ignore"]] == ["Surn", "Plan"]
    assert reserve(settle(job, '"beneficiary"')) == expected()


def test_nothing_is_overwritten(desk):
    job = desk.write("job/job.toml", "mine")
    with pytest.raises(seriatim.InputError, match="already there"):
        draft(desk, {})
    assert job.read_text() == "mine"


@pytest.mark.parametrize(("encoding", "end"), [("ascii", "\n"), ("cp037", "")])
def test_the_fields_of_fixed_width_text_are_proposed(desk, encoding, end):
    births = [f"19{40 + at}{at % 12 + 1:02}{at + 9:02}" for at in range(20)]
    cards = [f"{at:05}{'MF'[at % 2]}{birth}{100_037 * (at + 1):07}{end}" for at, birth in enumerate(births)]
    job = draft(desk, "".join(cards).encode(encoding), "records.dat")
    fields = tomllib.loads(job.read_text())["layout"]["cards"]["fields"]
    assert [field["columns"] for field in fields.values()] == ["1-5", "6-6", "7-14", "15-21"]
    names = [json.dumps(name) for name in fields]
    asked = job.read_text().count('  "???",')
    totals = seriatim.run(settle(job, *[None] * asked, *names, "0.01")).totals
    assert (totals["valued"], totals["benefit"]) == (20, 1000.37 * 210)


def test_fixed_width_text_with_a_header_takes_its_names(desk):
    text = """\
Member No  Name         Sex  DOB         Annual Pension  Status
A1         Quill, A B   M    1950-03-04        12000.00  Retired
A2         Yarrow, C    F    1970-06-05         6000.00  Term Vested
A3         Li, D        M    1945-11-02         2400.00  Widow
"""
    job = draft(desk, text, "records.txt")
    assert reserve(job) == expected()
    assert "Quill" not in job.read_text()


def test_the_command_lists_the_lines_to_settle(desk):
    desk.write("in/a.csv", changed(THEIRS, {"Monthly Pension Amt": None, "Pension": OURS["benefit"]}))
    done = desk.command("init", "job", "--from", "in/a.csv", "--date", DATE)
    job = desk.folder / "job/job.toml"
    (number,) = re.findall(r"line (\d+): benefit", done.stdout)
    assert job.read_text().split("\n")[int(number) - 1].startswith('benefit = "???"')
    assert desk.command("check", job).returncode == 2
    assert reserve(settle(job, "1")) == expected()


def test_check_with_no_job_says_what_it_assumed(desk):
    theirs = {"Monthly Pension Amt": None, "Pension": OURS["benefit"], "DOB": ["04/03/1950"] * 3}
    path = desk.write("a.csv", changed(THEIRS, theirs | {"Member Status": ["Retired", "Active", "Widow"]}))
    screening = seriatim.check(records=path)
    assert (screening.totals["accepted"], screening.totals["benefit"]) == (2, 14_400)
    assert "is active, and no plan serves it" in screening.rejects["reason"].item()
    for said in "valuation date is", "GAR-1994", "Taken as yearly", 'date_order = "mdy"', "1 active member":
        assert said in " ".join(screening.details["assumed"])
        assert said in repr(screening)
    assert list(desk.folder.iterdir()) == [path]
    with pytest.raises(seriatim.InputError, match="--records"):
        seriatim.check()


def test_check_with_no_job_shows_no_national_number(desk):
    numbers = {"Participant ID": ["900-12-3451", "900-12-3452", "900-12-3453"], "DOB": ["1950-02-30"] * 3}
    screening = seriatim.check(records=desk.write("a.csv", changed(THEIRS, numbers)))
    assert screening.totals["rejected"] == 3
    assert "900-12" not in json.dumps(screening.details)


def test_a_file_with_no_records_is_refused(desk):
    with pytest.raises(seriatim.InputError, match="has no records"):
        draft(desk, "certificate,sex,birth_date,benefit,form\n")


def test_a_column_of_too_many_codes_is_not_copied(desk):
    rows = "".join(f"{at},M,1950-01-01,100,Quill {at}\n" for at in range(51))
    text = draft(desk, f"certificate,sex,birth_date,benefit,form\n{rows}").read_text()
    assert "51 are not listed" in text
    assert "Quill" not in text


def test_check_with_no_job_sends_a_column_that_it_cannot_find_to_init(desk):
    with pytest.raises(seriatim.InputError, match=r"Which column holds the sex\?.*init DIR --from"):
        seriatim.check(records=desk.write("records.csv", changed(THEIRS, {"Member Gender": None})), date=DATE)
