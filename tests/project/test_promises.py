"""What has been released must keep working. Add to these lists and fixtures; never take from them."""

import inspect
import shutil

import polars as pl
import typer

import seriatim
from helpers.desk import ROOT
from seriatim import papers
from seriatim.basis import catalogue, spec
from seriatim.batch import job, scenarios
from seriatim.cli import app
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.layout import Layout
from seriatim.warning_codes import CODES

FORMAT_1 = ROOT / "tests/data/format-1"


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
        "layout": vars(Layout()),
        "column": COLUMNS,
    }
    yield from (f"{kind}: {key}" for kind, names in keys.items() for key in names)
    yield from (f"table: {entry.name}" for entry in catalogue.entries())
    yield from (f"warning: {code}" for code in CODES)


def test_the_public_names_are_the_promised_ones():
    promised = (ROOT / "tests/data/public-names.txt").read_text("utf-8").splitlines()
    assert set(public_names()) == set(promised)


def test_a_format_1_result_opens_whole(desk):
    old = seriatim.Results(FORMAT_1 / "results")
    assert old.verify() == []
    assert old.totals["read"] == old.reserves.collect().height + old.rejects.height == 41
    assert (old.cells["records"].sum(), old.scenarios.height, old.cashflows.is_empty()) == (40, 1, False)
    assert desk.command("report", old.folder, "--out", "report").returncode == 0


def test_its_job_and_layout_still_give_it_and_it_can_be_compared(desk):
    copy = shutil.copytree(FORMAT_1, desk.folder / "copy")
    new = seriatim.run(copy / "job.toml", out=desk.out)
    assert new.totals == seriatim.Results(copy / "results").totals
    assert desk.command("compare", copy / "results", desk.out, "--out", "movement").returncode == 0
    assert set(pl.read_parquet(desk.folder / "movement/movement.parquet")["amount"]) == {0}
