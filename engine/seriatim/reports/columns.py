"""The columns of a table of totals, on the page or in the listing. Each job has those of its own features."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from seriatim.reports.words import money
from seriatim.results.funding import share
from seriatim.results.funding_words import percentage
from seriatim.results.reserve_parts import lives_in_words

_HEADINGS = {
    "records": "Records",
    "lives": "Lives",
    "benefit": "Yearly benefit",
    "life_contingent_reserve": "Life-contingent",
    "certain_reserve": "Certain",
    "plan_reserve": "Members",
    "expense_reserve": "Expenses",
    "reserve": "Reserve",
    "ceded_reserve": "Ceded",
    "net_reserve": "Net reserve",
    "present_value": "Present value",
    "normal_cost": "Normal cost",
    "payroll": "Payroll",
    "share_of_payroll": "Cost to payroll",
    "future_pay": "Future pay",
}


@dataclass(frozen=True)
class Columns:
    figures: tuple[str, ...]
    headings: tuple[str, ...]
    decimals_of_lives: int = 0

    @property
    def summed(self) -> tuple[str, ...]:
        """All but the one that is a ratio of two others."""
        return tuple(figure for figure in self.figures if figure != "share_of_payroll")

    def _text(self, figure: str, sums: Mapping[str, int]) -> str:
        if figure == "share_of_payroll":
            return percentage(share(sums["normal_cost"], sums["payroll"]))
        units = sums[figure]
        if figure == "lives":
            return lives_in_words(units, self.decimals_of_lives)
        return f"{units:,}" if figure == "records" else money(units)

    def shown(self, sums: Mapping[str, int]) -> list[str]:
        """`sums` are in small units."""
        return [self._text(figure, sums) for figure in self.figures]


def columns_among(present: Collection[str], *wanted: str, decimals_of_lives: int = 0) -> Columns:
    figures = tuple(name for name in wanted if ("payroll" if name == "share_of_payroll" else name) in present)
    headings = _HEADINGS | ({"reserve": "Gross reserve"} if "ceded_reserve" in present else {})
    return Columns(figures, tuple(headings[figure] for figure in figures), decimals_of_lives)
