"""What `compare` does with its arguments."""

import logging
from collections.abc import Callable

from seriatim.analysis.movement.comparison import compare_results
from seriatim.analysis.movement.nights import compare_nights
from seriatim.calls import answers, arguments
from seriatim.errors import InputError
from seriatim.reports.movement_page import render_movement, render_nights
from seriatim.results.folder import Results


def compare(
    old: object, new: object, out: object, exits: object, workers: object, progress: Callable[[int, float], None] | None
) -> answers.Movement | answers.Nights:
    folder, exits_file = arguments.optional_path("out", out), arguments.optional_path("exits", exits)
    threads = arguments.keywords("compare", workers=workers).whole("workers", 1, 4096)
    progress = arguments.progress(progress)
    if new is None:
        if exits_file:
            raise InputError("--exits is for the time between two results. Give both, or leave it out.")
        nights = old.folder if isinstance(old, Results) else arguments.path("old", old, "a folder of results")
        series = compare_nights(
            nights, folder, workers=threads, progress=progress, render_pair=render_movement, render=render_nights
        )
        return answers.nights(series, folder)
    first, second = arguments.results("old", old).folder, arguments.results("new", new).folder
    comparison = compare_results(first, second, folder, exits_file, threads, progress, render_movement)
    for warning in comparison.manifest["warnings"]:
        logging.getLogger("seriatim").warning(warning)
    return answers.movement(comparison, folder)
