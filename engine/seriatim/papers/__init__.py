"""The methods of five classic papers, as tools. The names in `__all__` are public."""

from seriatim.basis.funding import index_of_effect
from seriatim.papers.columns import commutation, emery_commutation, mortality
from seriatim.papers.decrements import ServiceTable, change_table, quick_ratio, read_service_table
from seriatim.papers.funding import bizley_index, fund, population
from seriatim.papers.printed_figures import figures
from seriatim.papers.reserves import compare_reserves, equal_reserve_table, whole_life_reserves
from seriatim.papers.setbacks import factor_tables, fit_setback, setback_error
from seriatim.papers.sizing import prien_sizing

__all__ = [
    "ServiceTable",
    "bizley_index",
    "change_table",
    "commutation",
    "compare_reserves",
    "emery_commutation",
    "equal_reserve_table",
    "factor_tables",
    "figures",
    "fit_setback",
    "fund",
    "index_of_effect",
    "mortality",
    "population",
    "prien_sizing",
    "quick_ratio",
    "read_service_table",
    "setback_error",
    "whole_life_reserves",
]
