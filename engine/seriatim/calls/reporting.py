"""What `report` does with its arguments."""

from dataclasses import fields
from pathlib import Path

from seriatim.analysis.movement.stored import Comparison, read_comparison
from seriatim.calls import arguments
from seriatim.calls.answers import Movement
from seriatim.errors import InputError
from seriatim.files.settings import Section
from seriatim.reports.report_folder import write_comparison_reports, write_reports
from seriatim.results.folder import Results, kind_of


def _comparison(movement: object) -> Comparison | None:
    if isinstance(movement, Movement):
        return Comparison(**{field.name: getattr(movement, field.name) for field in fields(Comparison)})
    wanted = "a Movement, or the folder that a comparison wrote"
    return None if movement is None else read_comparison(arguments.path("movement", movement, wanted))


def report(results: object, out: object, by: object, reserves: object, movement: object) -> list[Path]:
    given, folder = arguments.keywords("report", by=by, reserves=reserves), arguments.optional_path("out", out)
    columns, each_record = given.each("by", Section.text), given.flag("reserves")
    if not isinstance(results, Results):
        source = arguments.path("results", results, "Results, or the folder that a run or a comparison wrote")
        if kind_of(source) in ("movement", "nights"):
            if columns or each_record or movement is not None:
                raise InputError(f"{source} holds a comparison. Leave out --by, --reserves and --movement.")
            return write_comparison_reports(source, folder)
    return write_reports(arguments.results("results", results), folder, columns, each_record, _comparison(movement))
