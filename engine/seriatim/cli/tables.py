"""`seriatim tables`: list, search and show mortality tables and improvement scales."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seriatim import api
from seriatim.cli.display import print_table
from seriatim.errors import InputError, suggestion

if TYPE_CHECKING:
    import polars as pl

_MOST_MATCHES = 60


def tables(
    name: Annotated[
        list[str] | None,
        typer.Argument(help="Words to search for; or a catalogue name, soa:ID or file to show.", show_default=False),
    ] = None,
    year: Annotated[
        list[int] | None, typer.Option(help="A calendar year to show, of rates by year. May be repeated.")
    ] = None,
    rates_per: Annotated[float, typer.Option(help="The unit of a file's rates: 1000 for per thousand.")] = 1,
) -> None:
    """List, search and show mortality tables and improvement scales."""
    from seriatim.basis import sources

    query = " ".join(name or ()).strip()
    if not query:
        _print_shipped(api.tables())
        print("\nShow one with `seriatim tables NAME`; search with `seriatim tables WORD`.")
    elif sources.is_reference(query, Path()):
        print(api.table(query, year=year, rates_per=rates_per))
    else:
        more = "" if sources.soa_folder() else "`pip install 'seriatim[soa]'` adds the SOA's other tables."
        _print_matches(query, more)


def _print_shipped(shipped: "pl.DataFrame") -> None:
    rows = ((name, kind, ids, str(year or ""), source) for name, kind, ids, year, source in shipped.rows())
    print_table(("name", "kind", "SOA ids (M/F)", "base year", "source"), rows, indent="")


def _print_matches(query: str, more: str) -> None:
    found = api.tables(query)
    if found.is_empty():
        raise InputError(f"No table matches {query!r}. {suggestion(query, api.tables()['name'])} {more}".rstrip())
    shipped, others = found.drop_nulls("kind"), found.filter(found["kind"].is_null())
    if len(shipped):
        _print_shipped(shipped)
    if len(others):
        print("\n" * bool(len(shipped)) + "In the SOA's files:")
        print_table(("", ""), others["name", "source"].head(_MOST_MATCHES).rows(), indent="")
    if len(others) > _MOST_MATCHES:
        print(f"... and {len(others) - _MOST_MATCHES:,} more. Add a word to narrow the search.")
    if more:
        print(f"\n{more}")
