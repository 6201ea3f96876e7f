"""How numbers and empty cells are spelled, for the readers of records and of rates (tables, scales and curves).

The patterns are written so that Python and Polars read them alike.

The two kinds of reader differ only where this file says so. An empty cell in a record takes its column's default
and is valued, so a doubtful spelling is a reject there. An empty cell among rates is never filled in unseen.
"""

EMPTY = ("", "-", ".", "NULL", "null", "Null", "\\N", "NA", "N/A", "n/a", "None", "NONE", "none")
# Rates may also have these, and any of the above in other capitals. In a record, NaN is a calculation that failed,
# and the rest may be the extract's own codes.
EMPTY_AMONG_RATES = frozenset(word.casefold() for word in (*EMPTY, "--", "n.a.", "NaN"))

INVISIBLE = "\u200b\ufeff"
MINUS_SIGN = "\u2212"
# Rates are copied from print, where a dash is a minus or a gap. In a record it shows that the text was edited.
# For the same reason only rates may have full-width digits, or be written ="0.5" to stay text in a spreadsheet.
DASHES_AMONG_RATES = "\u2013\u2014"
# Only a record holds money.
CURRENCY_IN_RECORDS = r"(?i)(US|CA|C|A)?\$|[€£¥]|USD|CAD|EUR|GBP|CHF"

# Spaces and apostrophes between thousands. Each run becomes one space before the patterns below are tried.
GROUPING = "[\\s'\u2019]+"
NEGATIVE = r"^(?:\((.*)\)|-(.*)|(.*)-)$"  # one of the three groups holds the digits
PERCENT_SIGN = r" ?%(\)?)$"  # the group holds the bracket of a negative number
WITH_POINT = r"^(\d+\.?\d*|\.\d+|[1-9]\d{0,2}((,\d{3})+|( \d{3})+|(,\d\d)+,\d{3})(\.\d*)?)([eE][-+]?\d+)?$"
WITH_COMMA = r"^(\d+,?\d*|,\d+|[1-9]\d{0,2}((\.\d{3})+|( \d{3})+)(,\d*)?)([eE][-+]?\d+)?$"
# 1,234 and 1.234 fit both. No rate runs into thousands, but for money and survivors the other cells must decide.
THOUSAND_OR_DECIMAL = r"^[1-9]\d{0,2}[.,]\d{3}$"
