"""The summary of `bench`."""

from collections.abc import Iterator, Mapping
from typing import Any

from seriatim.results.summary import Grid, Heading, Item


def timings_summary(timings: Mapping[str, Any]) -> Iterator[Item]:
    trials = timings["trials"]
    yield Heading(f"{trials[0]['records']:,} {timings['records']} on {timings['workers']} workers, start-up left out")
    rows = [
        (
            *(trial[key] for key in ("ages", "order", "method", "cells")),
            int(round(trial["records_per_second"], -3)),
            trial["seconds"],
            *trial["stages"].values(),
            trial["peak_memory_mb"] and round(trial["peak_memory_mb"]),
        )
        for trial in trials
    ]
    headers = ("ages", "order", "method", "cells", "records/s", "seconds", *trials[0]["stages"], "peak MB")
    yield from ("", Grid(headers, rows), "")
    yield "Stages are seconds, summed over the workers. `sort` is into cells, within each partition."
    yield f"Sorting the file beforehand took {timings['presort_seconds']:.2f} s more, in memory."
    yield f"{timings['prien']} Here, walking each in random order, they take {timings['million_seconds']:.2f} s."
    yield f"The factors {'agree' if timings['agree'] else 'differ'}: at most {timings['difference']:.0e} apart."
