"""Ignored columns whose headers suggest that they bear on the reserve."""

import re
from collections.abc import Collection

from seriatim.inforce.advice import Sample, ignoring_advice, mapping_advice, says, words
from seriatim.inforce.later_columns import later_column
from seriatim.remarks import RunWarning

_SECOND_LIFE = (
    r"spous\w*|sps|depend[ae]nt\w*|survivor\w*|surv|widow\w*|partners?|beneficiary|joint|contingent|reversion\w*|"
    r"continuation|js|second life|married|marital"
)
# The first that a header says is taken.
_SUGGESTED_COLUMNS = {
    r"\w*increases?|incr|escal\w*|esc|indexation|indexed|indexing|index linked|revaluation|cpi|rpi|lpi|cola": "cola",
    r"\w*guarantee\w*|guar|gtee|gteed|gtd|certain": "certain_years",
    r"\w*freq|\w*frequency|(pay|payment|pmt) (mode|interval)": "frequency",
    r"refund": "refund",
    r"lump ?sum": "lump_sum",
    r"(death|funeral) (benefit|ben|grant)": "death_benefit",
    r"(payment|pension|annuity|benefit) (end|stop|expiry|term)|cease|cessation|temporary": "end_date",
}
_DEATH = r"\w*death\w*|dod|d o d|dth|deceased|died|dead|alive"
_WEIGHT = r"pols if|(policy|pol|member) count|(no|num|number)( of)? (pols|policies|lives)|lives"
_PARTICULARS = r"name|surname|forename|id|ssn|nino|address|phone|email|postcode|zip"


def suggested_term(header: str) -> str | None:
    told = (name for pattern, name in _SUGGESTED_COLUMNS.items() if says(header, pattern))
    term = later_column(header) or next(told, None)
    if term or not says(header, _SECOND_LIFE) or says(header, _PARTICULARS):
        return term
    if re.search("sex|gender", words(header)):
        return "joint_sex"
    return "joint_birth_date" if re.search("dob|birth|born", words(header)) else "survivor_fraction"


def suggests_death(header: str) -> bool:
    return says(header, _DEATH) and suggested_term(header) in (None, "survivor_fraction")


def doubt_about(header: str, near: str | None, present: Collection[str], sample: Sample) -> str | None:
    """Why an ignored column may matter, and what to do. It follows the words "its header"."""
    term = suggested_term(header) or near
    if suggests_death(header) and term in (None, "survivor_fraction"):
        return (
            "suggests a death, and every life in the records is valued as alive. Take out those who have died "
            "with the layout's exclude, or give them the status deceased to value what is still owed."
        )
    if says(header, _WEIGHT):
        return "suggests that a row stands for several lives, and each is valued as one. Multiply its amounts by them."
    if term in present:
        return f"suggests a term of the benefit. Check that {term}, which is used, allows for it."
    return term and f"suggests a term of the benefit. {mapping_advice(header, term, sample)}"


def ignored_term(header: str, near: str | None, present: Collection[str], sample: Sample) -> RunWarning | None:
    """`near` is any column of ours that the header nearly matches, and `present` are those that the file has.

    The text names no file, so that a folder of files with the same columns gives one warning.
    """
    if doubt := doubt_about(header, near, present, sample):
        text = f"The column {header!r} is ignored, but its header {doubt} {ignoring_advice(header)}"
        return RunWarning("ignored_term", text)
    return None
