"""The usual ids and statuses, and headers that suggest a column that came after the first release."""

import pytest

import seriatim

GAM = '[bases.main]\ntable = "GAM-1983"\ninterest = 0.04\n'
RESERVE = 138_717.11  # 12,000 a year to a man of 65
RECORD = "sex,date_of_birth,annual_pension,status,{}\nM,1962-01-01,12000,pensioner,{}\n"


def certificates(results):
    return results.reserves.collect()["certificate"].to_list()


@pytest.mark.parametrize("header", ["member_id", "Participant ID", "Policy No", "EmployeeNumber", "Emp #"])
def test_the_only_usual_id_is_the_certificate(desk, header):
    results = desk.run(RECORD.format(header, "0071"), bases=GAM)
    assert (certificates(results), results.totals["reserve"]) == (["0071"], RESERVE)


@pytest.mark.parametrize("cell", ["P-1001", "M0001", "000000071"])
def test_a_usual_id_may_be_text(desk, cell):
    assert certificates(desk.run(RECORD.format("Participant ID", cell))) == [cell]


def test_a_certificate_comes_before_a_usual_id(desk):
    assert certificates(desk.run(RECORD.format("member_id,cert no", "1,2"))) == ["2"]


def test_two_usual_ids_are_a_question(desk):
    with pytest.raises(seriatim.InputError, match="'member_id' or 'policy_no'"):
        desk.run(RECORD.format("member_id,policy_no", "1,2"))


@pytest.mark.parametrize(
    "cell",
    ["900-12-3456", "900123456", "012003456", "900123456.0", "900 12 3456", "XXX-XX-3456", "QQ123456C", "046 454 286"],
)
def test_an_id_that_looks_like_a_national_number_is_not_chosen(desk, cell):
    with pytest.raises(seriatim.InputError, match="may hold Social Security") as error:
        desk.run(RECORD.format("member_id", cell))
    assert cell not in str(error.value)


@pytest.mark.parametrize("header", ["SSN", "Member SSN", "National ID", "NI Number", "Tax ID"])
def test_a_national_number_is_never_advised(desk, header):
    with pytest.raises(seriatim.InputError, match="Map the one that holds the identifier"):
        desk.run(RECORD.format(header, 1))


@pytest.mark.parametrize(
    ("ours", "spellings"),
    {
        "in_pay": ["Retired", "RETIREE", "In Pay Status"],
        "deferred": ["Term Vested", "Terminated Vested", "Deferred Vested", "Term. Vested", "Terminated/Vested", "TV"],
        "beneficiary": ["Beneficiary", "Surviving Spouse", "Widow"],
        "disabled": ["Disabled", "Disability Retiree"],
        "deceased": ["Deceased", "DEAD"],
    }.items(),
)
def test_the_usual_statuses(desk, ours, spellings):
    rows = "".join(f"{status},M,1970-01-01,12000,{status}\n" for status in (ours, *spellings))
    results = desk.run(f"certificate,sex,birth_date,benefit,status\n{rows}")
    assert results.totals["valued"] == len(spellings) + 1
    assert results.by("status").height == results.reserves.collect()["reserve"].n_unique() == 1


@pytest.mark.parametrize("keys", ["", '[layout.codes.status]\nR = "in_pay"'])
def test_an_active_member_is_a_reject_that_says_what_to_do(desk, keys):
    text = "certificate,sex,birth_date,benefit,status\n1,M,1980-01-01,1,Active\n2,M,1980-01-01,1,Terminated\n"
    active, other = desk.run(text, keys).rejects["reason"]
    assert "exclude" in active
    assert "deferred" in active
    assert "active" not in other


@pytest.mark.parametrize(
    ("header", "cell", "advice"),
    [
        ("Increase Month", "4", 'cola_month = "Increase Month"'),
        ("COLA Month", "4", 'cola_month = "COLA Month"'),
        ("Deferred COLA", "0.02", 'deferred_cola = "Deferred COLA"'),
        ("Payment Timing", "arrears", 'payment_timing = "Payment Timing"'),
        ("PreretirementFraction", "0.5", 'preretirement_fraction = "PreretirementFraction"'),
        ("Extra Deaths", "5", 'extra_deaths = "Extra Deaths"'),
        ("cola_months", "4", 'cola_month = "cola_months"'),
        ("Revaluation Rate", "0.02", 'deferred_cola = "Revaluation Rate"'),
        ("defered_cola", "0.02", 'deferred_cola = "defered_cola"'),
        ("CPI Share", "0.5", 'inflation_share = "CPI Share"'),
        ("Min Increase", "0.01", 'cola_floor = "Min Increase"'),
        ("COLA Cap %", "5", 'cola_cap = "COLA Cap %" and [layout.units] cola_cap = "percent"'),
        ("Timing", "arrears", 'payment_timing = "Timing"'),
        ("payment_time", "arrears", 'payment_timing = "payment_time"'),
        ("In Arrears", "Y", "[layout.codes.payment_timing]"),
        ("QPSA Pct", "50", 'preretirement_fraction = "QPSA Pct" and [layout.units]'),
        ("retirement_fraction", "0.5", 'preretirement_fraction = "retirement_fraction"'),
        ("Flat Extra", "5", 'extra_deaths = "Flat Extra"'),
        ("extra_death", "5", 'extra_deaths = "extra_death"'),
    ],
)
def test_a_likely_later_column_warns_and_stops_only_a_strict_job(desk, header, cell, advice):
    text = RECORD.format(f"certificate,{header}", f"1,{cell}")
    results = desk.run(text, bases=GAM)
    assert (results.totals["reserve"], results.manifest["warning_codes"]) == (RESERVE, ["ignored_term"])
    assert advice in results.manifest["warnings"][0]
    with pytest.raises(seriatim.StrictError):
        desk.run(text, "strict = true", bases=GAM)


@pytest.mark.parametrize(
    ("header", "keys"), [("PAYMENT_TIMING", ""), ("Payment Timing", 'layout.columns.payment_timing = "Payment Timing"')]
)
def test_a_later_column_is_read_by_its_exact_name_or_a_mapping(desk, header, keys):
    results = desk.run(RECORD.format(f"certificate,{header}", "1,arrears"), keys, bases=GAM)
    assert (results.totals["reserve"], results.manifest["warnings"]) == (RESERVE - 1000, [])


@pytest.mark.parametrize("header", ["age", "salary", "service", "entry_date", "exit_date", "Member ID"])
def test_a_column_that_the_job_does_not_need_changes_nothing(desk, header):
    results = desk.run(RECORD.format(f"certificate,{header}", "1,70"), bases=GAM)
    assert (certificates(results), results.totals["reserve"], results.manifest["warnings"]) == (["1"], RESERVE, [])


def test_a_last_record_with_a_usual_id_and_no_life_is_not_taken_for_the_totals(desk):
    header = "Member ID,sex,dob,benefit,start_date,form\n"
    results = desk.run(f"{header}1,M,1950-01-01,100,2015-01-01,LIFE\n2,,,200,2025-01-01,10CO\n")
    assert certificates(results) == ["1", "2"]
