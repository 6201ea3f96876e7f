"""What has been released must keep working. Add to these lists and fixtures; never take from them."""

import inspect
import json
import pkgutil
import shutil
from dataclasses import fields

import polars as pl
import pytest
import typer

import seriatim
from helpers.desk import ROOT
from seriatim import papers
from seriatim.basis import catalogue, spec
from seriatim.batch import funding, job, scenarios
from seriatim.cli import app
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.layout import Join, Layout, SharedRefund
from seriatim.inforce.readers.database import query
from seriatim.plans import spec as plans
from seriatim.results.bases import BASES, stored_bases, write_bases
from seriatim.warning_codes import CODES

FORMAT_1 = ROOT / "tests/data/format-1"
YEAR_END = ROOT / "tests/data/year-end"
PLAN = ROOT / "tests/data/plan"
each_stored_job = pytest.mark.parametrize("folder", [FORMAT_1, YEAR_END, PLAN], ids=lambda folder: folder.name)


def flags(command, name):
    yield name
    for parameter in command.params:
        yield from (f"{name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{name} {word}")


def members(name, thing):
    yield name
    if inspect.isclass(thing):
        inner = {*vars(thing), *getattr(thing, "__annotations__", ())}
        yield from (f"{name}.{member}" for member in sorted(inner) if not member.startswith("_"))
    elif callable(thing):
        for at, parameter in enumerate(inspect.signature(thing).parameters.values()):
            place = at if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else "*"
            yield f"{name}({place}: {parameter.name}{'' if parameter.default is parameter.empty else '='})"


def public_names():
    for module in seriatim, papers:
        for name in module.__all__:
            yield from members(f"{module.__name__}.{name}", getattr(module, name))
    yield from flags(typer.main.get_command(app), "seriatim")
    keys = {
        "job": job.KEYS,
        "basis": spec.KEYS,
        "scenario": scenarios.KEYS,
        "funding": funding.KEYS,
        "plan": plans.KEYS,
        "benefit": plans.BENEFIT_KEYS,
        "layout": vars(Layout()),
        "join": [each.name for each in fields(Join)],
        "shared_refund": [each.name for each in fields(SharedRefund)],
        "column": COLUMNS,
        "query": query.KEYS,
    }
    yield from (f"{kind}: {key}" for kind, names in keys.items() for key in names)
    yield from (f"table: {entry.name}" for entry in catalogue.entries())
    yield from (f"warning: {code}" for code in CODES)


def test_the_public_names_are_the_promised_ones():
    promised = (ROOT / "tests/data/public-names.txt").read_text("utf-8").splitlines()
    names = set(public_names())
    assert names - set(promised) == set()
    # A parameter that was required may since have been given a default.
    assert set(promised) - names - {name.replace("=)", ")") for name in names} == set()


def test_no_public_name_is_also_a_submodule():
    """Importing the submodule would put it in the function's place."""
    for package in seriatim, papers:
        assert not {module.name for module in pkgutil.iter_modules(package.__path__)} & set(package.__all__)


def test_every_option_of_a_command_is_a_keyword_of_its_function():
    commands = typer.main.get_command(app).commands
    for name in commands.keys() - {"papers", "verify"}:
        functions = [getattr(seriatim, name), *([seriatim.table] if name == "tables" else [])]
        keywords = {keyword for function in functions for keyword in inspect.signature(function).parameters}
        assert {parameter.name for parameter in commands[name].params} - keywords <= {"format", "quiet"}, name


def test_a_format_1_result_opens_whole(desk):
    old = seriatim.Results(FORMAT_1 / "results")
    assert old.verify() == []
    assert old.totals["read"] == old.reserves.collect().height + old.rejects.height == 41
    assert (old.cells["records"].sum(), old.scenarios.height, old.cashflows.is_empty()) == (40, 1, False)
    assert desk.command("report", old.folder, "--out", "report").returncode == 0


def test_a_year_end_result_opens_whole(desk):
    old = seriatim.Results(YEAR_END / "results")
    assert old.verify() == []
    assert old.by_rate["interest", "lives"].rows() == [(0.035, 2), (0.0425, 2.5), (0.0275, 0.5), (0.051, 3)]
    assert old.scenario_cells.collect()["risen_records"].sum() == 5
    at_no_interest = seriatim.discount(old, {"none": 0.0}).totals
    assert at_no_interest["ceded"].item() == pytest.approx(old.cashflows["ceded_payments"].sum(), abs=1)
    assert desk.command("report", old.folder, "--out", "report").returncode == 0


def test_a_plans_result_and_its_comparison_open_whole(desk):
    old = seriatim.Results(PLAN / "results")
    assert old.verify() == []
    assert old.by_exit["exit", "normal_cost"].rows() == [
        ("retirement", 9421.49),
        ("withdrawal", 3225.98),
        ("death", 91.11),
    ]
    assert old.funding["contribution"].to_list() == [29304.28, 40363.78]
    for stored, figure in ("results", "29,304.28"), ("movement", "6,369.29"):
        page, *_ = seriatim.report(PLAN / stored, out=desk.folder / stored)
        assert figure in page.read_text("utf-8")


def test_a_year_ends_terms_still_foresee_a_later_run(desk):
    copy = shutil.copytree(YEAR_END, desk.folder / "copy")
    job = copy / "job.toml"
    job.write_text("records_as_of = 2026-12-31\n" + job.read_text())
    later = seriatim.run(job, out=desk.out, date="2027-06-30")
    lines = seriatim.compare(copy / "results", later).lines
    moved = lines.filter(pl.max_horizontal(pl.col("amount", "ceded").abs()) > 0.1)
    foreseen = ["interest", "expected payments", "expected expenses", "survivorship", "expenses restarted"]
    assert moved["line"].to_list() == foreseen


@each_stored_job
def test_its_job_and_layout_still_give_it_and_it_can_be_compared(desk, folder):
    copy = shutil.copytree(folder, desk.folder / "copy")
    new = seriatim.run(copy / "job.toml", out=desk.out)
    assert new.totals == seriatim.Results(copy / "results").totals
    assert desk.command("compare", copy / "results", desk.out, "--out", "movement").returncode == 0
    assert set(pl.read_parquet(desk.folder / "movement/movement.parquet")["amount"]) == {0}


def test_the_year_end_job_of_the_first_release_gives_the_cents_that_it_gave(desk):
    desk.write("records/inforce.csv", (ROOT / "records/inforce.csv").read_bytes())
    results = seriatim.run(desk.write("jobs/year-end.toml", (ROOT / "tests/data/released-year-end.toml").read_bytes()))
    counts = {"read": 2000, "valued": 2000, "rejected": 0}
    assert results.totals == counts | {"benefit": 31318408.98, "rejected_benefit": 0, "reserve": 300808644.87}
    cents = results.scenarios.group_by("scenario").agg((pl.col("reserve") * 100).round().sum())
    assert dict(cents.rows()) == {
        "tax": 28485293955,
        "best-estimate": 27922120760,
        "interest-down-1": 34034159107,
        "interest-up-1": 26885437869,
        "mortality-down-10": 30968840504,
    }


@each_stored_job
def test_bases_are_stored_under_the_names_of_format_1(desk, folder):
    old = seriatim.Results(folder / "results")
    for name in "terms", "scratch":
        (desk.folder / name).mkdir()
    write_bases(desk.folder, stored_bases(old))
    assert json.loads((desk.folder / BASES).read_bytes()) == json.loads((old.folder / BASES).read_bytes())


def test_columns_are_checked_in_the_released_order():
    """The order decides which of a record's faults is reported. A new column may go anywhere among these."""
    released = """certificate sex birth_date benefit monthly_benefit start_date retirement_age frequency certain_years
        end_date cola survivor_fraction joint_sex joint_birth_date refund refund_interest death_benefit
        death_benefit_end status certain_only either_death popup_benefit instalment_refund cola_type step_date
        step_benefit lump_sum lump_sum_date age_rating mortality_multiplier widow_fraction contract basis form
        purchase_date""".split()  # noqa: SIM905
    assert [name for name in COLUMNS if name in released] == released
