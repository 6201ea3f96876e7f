"""The arithmetic. It reads no file and allocates nothing inside a loop. docs/architecture.md has its rules.

The symbols in its formulas are those of docs/reference/arithmetic.md: T is the moment of valuation, s the later of
T and the start, and p(t) and r(t) the chances that the annuitant and the joint annuitant live from T to t.
"""
