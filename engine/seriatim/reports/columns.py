"""The columns of a table of totals, on the page or in the listing. Each job has those of its own features."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from seriatim.reports.words import money
from seriatim.results.reserve_parts import lives_in_words

_HEADINGS = {
    "records": "Records",
    "lives": "Lives",
    "benefit": "Yearly benefit",
    "life_contingent_reserve": "Life-contingent",
    "certain_reserve": "Certain",
    "expense_reserve": "Expenses",
    "reserve": "Reserve",
    "ceded_reserve": "Ceded",
    "net_reserve": "Net reserve",
}


@dataclass(frozen=True)
class Columns:
    figures: tuple[str, ...]
    headings: tuple[str, ...]
    decimals_of_lives: int = 0

    def _text(self, figure: str, units: int) -> str:
        if figure == "lives":
            return lives_in_words(units, self.decimals_of_lives)
        return f"{units:,}" if figure == "records" else money(units)

    def shown(self, sums: Mapping[str, int]) -> list[str]:
        """`sums` are in small units."""
        return [self._text(figure, sums[figure]) for figure in self.figures]


def columns_among(present: Collection[str], *wanted: str, decimals_of_lives: int = 0) -> Columns:
    figures = tuple(figure for figure in wanted if figure in present)
    headings = _HEADINGS | ({"reserve": "Gross reserve"} if "ceded_reserve" in present else {})
    return Columns(figures, tuple(headings[figure] for figure in figures), decimals_of_lives)
