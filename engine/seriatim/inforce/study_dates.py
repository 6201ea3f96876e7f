"""The dates of entry, exit and death. Many extracts have such columns, and only an experience study reads them.

A layout may map or compute them, and a valuation of the same job then passes over those settings.
"""

from seriatim.inforce.columns import Column

STUDY_DATES = {name: Column(name, "date") for name in ("entry_date", "exit_date", "death_date")}
