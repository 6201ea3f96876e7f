"""A plain valuation of one record, payment by payment, to check the engine against.

It is written from the descriptions of the arithmetic, the forms and the year end alone, and shares no code or rate
file with the engine: it reads the SOA's own XTbML files. Keep it obvious rather than quick. A new form is a field of
`Terms` and a change to `amount`, `Chances` or `death_payments`.
"""

from naive.basis import MONTH, YEAR, Basis, cents, tick
from naive.valuation import value

__all__ = ["MONTH", "YEAR", "Basis", "cents", "tick", "value"]
