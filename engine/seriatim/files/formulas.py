"""Formulas: SQL expressions over one record, which Polars evaluates.

Polars never sees the user's text. It is parsed here, each column is given the kind that its use calls for, and the SQL
is written afresh, with Polars's surprises taken out. docs/reference/formulas.md gives the rules.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from seriatim.errors import InputError
from seriatim.files.formula_syntax import COMPARISONS, FormulaError, Node, parse
from seriatim.files.settings import Section

NUMBER, DATE, TEXT, TRUTH = "number", "date", "text", "truth"
PRESENCE = "presence"
"""The kind of a column that is only tested for being empty."""
_TYPES = {NUMBER: "DOUBLE", DATE: "DATE", TEXT: "VARCHAR", TRUTH: "BOOLEAN", PRESENCE: "VARCHAR"}
_DTYPES = {NUMBER: pl.Float64(), DATE: pl.Date(), TRUTH: pl.Boolean()}
_WORDS = {NUMBER: "a number", DATE: "a date", TEXT: "text", TRUTH: "a condition"}
_ARITHMETIC = ("+", "-", "*", "/", "%")
_GIVES = {
    **dict.fromkeys((*_ARITHMETIC, "ABS", "CEIL", "FLOOR", "SQRT", "EXP", "LN", "POWER", "ROUND"), NUMBER),
    **dict.fromkeys(("YEAR", "MONTH", "DAY", "LENGTH"), NUMBER),
    **dict.fromkeys(("||", "UPPER", "LOWER", "TRIM", "LEFT", "RIGHT", "SUBSTR"), TEXT),
    **dict.fromkeys((*COMPARISONS, "AND", "OR", "NOT", "IN", "LIKE", "IS NULL"), TRUTH),
    **{kind: kind for kind in (NUMBER, DATE, TEXT, TRUTH)},
}
_LONGEST_SQL = 200_000
Hint = Callable[[str], str | None]
"""The kind that a column is known to have, if any."""


class Operand(NamedTuple):
    """A column by the formula's name for it, read as one kind."""

    name: str
    kind: str


def in_words(kind: str) -> str:
    return _WORDS[kind]


@lru_cache(4096)  # a plan evaluates each of its formulas for every year
def _expression(sql: str) -> pl.Expr:
    return pl.sql_expr(sql)


def _looks_like_date(node: Node) -> bool:
    return node.what == TEXT and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", node.value) is not None


def _results(node: Node) -> Iterator[Node]:
    """The nodes whose value this one may pass on as its own."""
    if node.what in _GIVES or not node.parts or node.what == "cast":
        yield node
    else:
        for part in (*node.parts[1::2], node.parts[-1]) if node.what == "CASE" else node.parts:
            yield from _results(part)


def _count(node: Node, function: str, least: int = 0) -> int:
    if node.what != NUMBER or not float(node.value).is_integer() or not least <= float(node.value) <= 100:
        raise FormulaError(f"needs a whole number from {least} to 100 in {function}, written out.")
    return int(float(node.value))


@dataclass
class _Writer:
    """With `null_as_zero`, a number that the formula itself says is NULL is written as 0."""

    hint: Hint
    null_as_zero: bool = False
    operands: dict[Operand, str] = field(default_factory=dict)

    def kind_of(self, *nodes: Node) -> str | None:
        """The kind that these must share, by what is written or else by what is known of their columns."""
        ends = [end for node in nodes for end in _results(node)]
        written = (DATE if _looks_like_date(e) else e.value if e.what == "cast" else _GIVES.get(e.what) for e in ends)
        known = (self.hint(end.value) for end in ends if end.what == "name")
        return next(filter(None, (*written, *known)), None)

    def sql(self, node: Node, kind: str) -> str:
        own = node.value if node.what == "cast" else _GIVES.get(node.what)
        if own not in (None, kind) and not (kind == DATE and _looks_like_date(node)):
            shown = repr(node.value) if node.value and not node.parts else f"the result of {node.what.upper()}"
            advice = "Write a date as '2026-12-31'." if kind == DATE else "Mend that part."
            raise FormulaError(f"has {shown}, which is {_WORDS[own or kind]}, where {_WORDS[kind]} is needed. {advice}")
        if node.what == "name" and kind == NUMBER and self.hint(node.value) == DATE:
            raise FormulaError(
                f"uses {node.value!r} as a number, but it seems to hold dates. Use its YEAR, MONTH or DAY, "
                f'or write CAST("{node.value}" AS NUMBER).'
            )
        if node.what in ("name", "cast"):
            return self.operands.setdefault(Operand(node.names()[0], kind), f"c{len(self.operands)}")
        sql = self._operation(node, kind) if node.parts else self._literal(node, kind)
        if len(sql) > _LONGEST_SQL:
            raise FormulaError("is too involved. Simplify it.")
        return sql

    def _literal(self, node: Node, kind: str) -> str:
        if node.what == "null":
            zero = self.null_as_zero and kind == NUMBER and not node.value
            return f"CAST({'0' if zero else 'NULL'} AS {_TYPES[kind]})"
        if kind == DATE:
            try:
                return f"DATE '{date.fromisoformat(node.value)}'"
            except ValueError:
                raise FormulaError(f"has {node.value!r}, which is not a date such as '2026-12-31'.") from None
        if kind == NUMBER:
            return f"{float(node.value):.17e}"  # Polars takes 0.1 for a decimal, and 7 for an integer
        return "'" + node.value.replace("'", "''") + "'" if kind == TEXT else node.value

    def _compared(self, what: str, parts: Sequence[Node]) -> list[str]:
        if any(part.what == "null" for part in parts):
            raise FormulaError("compares with NULL, which is never true. Write IS NULL or IS NOT NULL.")
        kind = self.kind_of(*parts)
        if kind is None:
            name = next((name for part in parts for name in part.names()), "NAME")
            raise FormulaError(f'does not show what it compares. Write CAST("{name}" AS NUMBER), or DATE or TEXT.')
        if kind in (TEXT, TRUTH) and what not in ("=", "<>", "IN"):
            raise FormulaError(f"uses {what} on text. Write a number with no quotes, and a date as '2026-12-31'.")
        if kind not in (TEXT, NUMBER):
            return [self.sql(part, kind) for part in parts]
        if kind == NUMBER:
            sides = [self.sql(part, kind) for part in parts]
            # Polars holds 0 / 0 to be greater than any number.
            return [f"NULLIF({s}, CAST('NaN' AS DOUBLE))" if re.search("[/%]|SQRT|LN|POWER", s) else s for s in sides]
        folded = [replace(part, value=part.value.strip().lower()) if part.what == TEXT else part for part in parts]
        if any(part.what == TEXT and not part.value for part in folded):
            raise FormulaError("compares with empty text, but an empty cell is NULL. Write IS NULL or IS NOT NULL.")
        return [self.sql(p, TEXT) if p.what == TEXT else f"LOWER(TRIM({self.sql(p, TEXT)}))" for p in folded]

    def _condition(self, what: str, parts: Sequence[Node]) -> str:
        if what == "IS NULL":
            kind = self.kind_of(*parts) or (PRESENCE if parts[0].what == "name" else TEXT)
            return f"({self.sql(parts[0], kind)} IS NULL)"
        if what == "LIKE":
            if parts[1].what != TEXT:
                raise FormulaError("needs a pattern in single quotes after LIKE, such as 'JS%'.")
            return f"({self.sql(parts[0], TEXT)} ILIKE {self.sql(parts[1], TEXT)})"
        if what in ("AND", "OR", "NOT"):
            *first, last = (self.sql(part, TRUTH) for part in parts)
            return f"({' '.join((*first, what, last))})"
        first_side, *others = self._compared(what, parts)
        if what != "IN":
            return f"({first_side} {what} {others[0]})"
        if any(part.parts or part.what == "name" for part in parts[1:]):
            raise FormulaError("needs numbers, text or dates written out after IN. Compare columns with =.")
        return f"({first_side} IN ({', '.join(others)}))"

    def _operation(self, node: Node, kind: str) -> str:
        what, parts = node.what, node.parts
        if _GIVES.get(what) == TRUTH:
            return self._condition(what, parts)
        if what == "CASE":
            pairs = zip(parts[:-1:2], parts[1::2], strict=True)
            cases = " ".join(f"WHEN {self.sql(when, TRUTH)} THEN {self.sql(then, kind)}" for when, then in pairs)
            return f"(CASE {cases} ELSE {self.sql(parts[-1], kind)} END)"
        if what == "NULLIF":
            return self.sql(Node("CASE", (Node("=", parts), Node("null"), parts[0])), kind)
        if what in ("YEAR", "MONTH", "DAY"):
            return f"CAST(EXTRACT({what} FROM {self.sql(parts[0], DATE)}) AS DOUBLE)"
        if what == "LENGTH":
            return f"CAST(LENGTH({self.sql(parts[0], TEXT)}) AS DOUBLE)"
        if what == "ROUND":  # Polars rounds a half to even, so it is nudged away from 0
            places = _count(parts[1], what) if parts[1:] else 0
            return f"ROUND({self.sql(parts[0], NUMBER)} * 1.000000000000001e0, {places})"
        if what in ("LEFT", "RIGHT", "SUBSTR"):
            return f"{what}({self.sql(parts[0], TEXT)}, {', '.join(str(_count(p, what, 1)) for p in parts[1:])})"
        each = [self.sql(part, kind) for part in parts]
        if what == "/":  # Polars multiplies by a constant's reciprocal, so that 49 / 49 would be under 1
            return f"({each[0]} / ({each[1]} * one))"
        if what in (*_ARITHMETIC, "||"):
            return f"({each[0]} {what} {each[1]})"
        call = f"{what}({', '.join(each)})"
        if what in ("LEAST", "GREATEST"):  # Polars passes over what is empty, or not a number
            if kind == NUMBER:
                return f"({call} + 0e0 * ({' + '.join(each)}))"
            return f"(CASE WHEN {' AND '.join(f'{one} IS NOT NULL' for one in each)} THEN {call} END)"
        return call


@dataclass(frozen=True)
class Bound:
    """A formula that is ready to evaluate. `texts` are the words in it, in lower case."""

    operands: tuple[Operand, ...]
    texts: frozenset[str]
    _sql: str
    _sql_with_zeros: str

    def _select(self, sql: str, columns: Mapping[Operand, pl.Series], rows: int) -> pl.Series:
        named = {f"c{at}": columns[operand] for at, operand in enumerate(self.operands)}
        return pl.DataFrame({"one": np.ones(rows), **named}).with_columns(result=_expression(sql))["result"].rechunk()

    def evaluate(self, columns: Mapping[Operand, pl.Series], rows: int) -> pl.Series:
        """Each column must be Float64, Date, String or Boolean, as its kind says."""
        return self._select(self._sql, columns, rows)

    def unmeant_nulls(self, columns: Mapping[Operand, pl.Series], rows: int) -> pl.Series:
        """Where a number is empty, though the formula did not choose a NULL of its own."""
        return self.evaluate(columns, rows).is_null() & self._select(self._sql_with_zeros, columns, rows).is_null()


def _texts(node: Node) -> Iterator[str]:
    if node.what == TEXT:
        yield node.value.strip().lower()
    for part in node.parts:
        yield from _texts(part)


@dataclass(frozen=True)
class Formula:
    """`where` names its file and key, to begin a message."""

    text: str
    where: str
    tree: Node

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.tree.names()))

    def alternatives(self) -> list["Formula"]:
        """The conditions that its outermost ORs join."""
        if self.tree.what != "OR":
            return [self]
        return [each for part in self.tree.parts for each in replace(self, tree=part).alternatives()]

    def kind(self, hint: Hint) -> str | None:
        return _Writer(hint).kind_of(self.tree)

    def bind(self, kind: str, hint: Hint) -> Bound:
        """`kind` is what the formula must give."""
        writer = _Writer(hint)
        try:
            sql, with_zeros = writer.sql(self.tree, kind), _Writer(hint, null_as_zero=True).sql(self.tree, kind)
            bound = Bound(tuple(writer.operands), frozenset(_texts(self.tree)), sql, with_zeros)
            empty = {each: pl.Series([None], dtype=_DTYPES.get(each.kind, pl.String())) for each in bound.operands}
            bound.evaluate(empty, 1)
        except FormulaError as error:
            raise InputError(f"{self.where} {error}") from None
        except pl.exceptions.PolarsError as error:
            raise InputError(f"{self.where} can't be evaluated ({str(error)[:200]}). Simplify it.") from None
        return bound


def read_formula(section: Section, key: str) -> Formula:
    text = section.values[key]
    if not isinstance(text, str) or not text.strip():
        raise section.wrong(key, 'a formula in quotes, as in "status = \'DECEASED\'" or "base + supplement"')
    try:
        return Formula(text.strip(), f"{section.origin}: {section.prefix}{key}", parse(text))
    except FormulaError as error:
        raise section.refuse(key, str(error)) from None
