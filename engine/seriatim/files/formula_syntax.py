"""The text of a formula, as a tree.

Only what this grammar knows can pass. It has no subquery, table function, aggregate or window, so a formula can read
no file, and can see no record but its own.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from seriatim.errors import suggestion

LONGEST, DEEPEST = 4000, 60
FUNCTIONS = {  # the fewest and most arguments
    **dict.fromkeys(("ABS", "CEIL", "FLOOR", "SQRT", "EXP", "LN", "YEAR", "MONTH", "DAY"), (1, 1)),
    **dict.fromkeys(("UPPER", "LOWER", "TRIM", "LENGTH"), (1, 1)),
    **dict.fromkeys(("POWER", "NULLIF", "LEFT", "RIGHT"), (2, 2)),
    **dict.fromkeys(("COALESCE", "LEAST", "GREATEST"), (2, 50)),
    "IF": (3, 3),
    "MOD": (2, 2),
    "ROUND": (1, 2),
    "SUBSTR": (2, 3),
}
_OTHER_NAMES = {"IFNULL": "COALESCE", "NVL": "COALESCE", "POW": "POWER", "CEILING": "CEIL", "SUBSTRING": "SUBSTR"}
_OTHER_SPELLINGS = {"!=": "<>", "==": "=", "ILIKE": "LIKE"}
_CASTS = {
    **dict.fromkeys(("NUMBER", "NUMERIC", "DOUBLE", "FLOAT", "REAL"), "number"),
    **dict.fromkeys(("TEXT", "VARCHAR"), "text"),
    "DATE": "date",
}
_TOKEN = re.compile(
    r"""\s*(?:(?P<comment>--|/\*)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w))"""
    r"""|(?P<text>'(?:[^']|'')*')|(?P<quoted>"(?:[^"]|"")+")|(?P<word>\w+)|(?P<sign><>|!=|==|::|<=|>=|\|\||\S))"""
)
_ONE_RECORD = "A formula sees one record, so it can have no subquery, aggregate or window."
_OTHER_RECORDS = ("SELECT", "WITH", "EXISTS", "OVER", "SUM", "AVG", "COUNT", "MIN", "MAX", "LAG", "LEAD", "ROW_NUMBER")
_KEYWORDS = ("AND", "OR", "NOT", "IS", "IN", "LIKE", "BETWEEN", "WHEN", "THEN", "ELSE", "END", "AS", "SELECT")
COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")


class FormulaError(ValueError):
    """What is wrong with a formula, in words that follow its key's name."""


@dataclass(frozen=True)
class Node:
    """`what` is an operator or function in capitals, or else name, number, text, date, truth, null or cast."""

    what: str
    parts: tuple["Node", ...] = ()
    value: str = ""
    depth: int = 1

    def names(self) -> list[str]:
        return [self.value] if self.what == "name" else [name for part in self.parts for name in part.names()]


def _too_deep() -> FormulaError:
    return FormulaError(f"is over {DEEPEST} operations deep. Simplify it, with IN (...) for a long list of codes.")


def _node(what: str, *parts: Node, value: str = "") -> Node:
    if (depth := 1 + max(part.depth for part in parts)) > DEEPEST:
        raise _too_deep()
    return Node(what, parts, value, depth)


class _Parser:
    """Recursive descent, from the loosest operator to the tightest."""

    def __init__(self, text: str) -> None:
        self._tokens = [(match.lastgroup or "", match[0].strip()) for match in _TOKEN.finditer(text.strip())]
        self._tokens += [("end", "")] * 2
        self._at = self._open = 0

    def _take(self, *words: str) -> str | None:
        word = self._tokens[self._at][1].upper()
        word = _OTHER_SPELLINGS.get(word, word)
        self._at += word in words
        return word if word in words else None

    def _unexpected(self, wanted: str) -> FormulaError:
        kind, text = self._tokens[self._at]
        if text.upper() in _OTHER_RECORDS:
            return FormulaError(f"has {text}. {_ONE_RECORD}")
        found = "ends" if kind == "end" else f"has {text[:40]!r}"
        advice = "Text goes in 'single quotes', and a header with spaces or signs in \"double quotes\"."
        return FormulaError(f"{found} where {wanted} should be. {advice}")

    def _need(self, *words: str) -> str:
        if (word := self._take(*words)) is None:
            raise self._unexpected(" or ".join(words))
        return word

    def whole(self) -> Node:
        tree = self._any()
        if self._tokens[self._at][0] != "end":
            raise self._unexpected("an operator or the end")
        return tree

    def _chain(self, operand: Callable[[], Node], *operators: str) -> Node:
        tree = operand()
        while operator := self._take(*operators):
            tree = _node(operator, tree, operand())
        return tree

    def _any(self) -> Node:
        return self._chain(lambda: self._chain(self._negation, "AND"), "OR")

    def _inside(self, read: Callable[[], Node]) -> Node:
        self._open += 1
        if self._open > DEEPEST // 2:
            raise _too_deep()
        tree = read()
        self._open -= 1
        return tree

    def _negation(self) -> Node:
        return _node("NOT", self._inside(self._negation)) if self._take("NOT") else self._comparison()

    def _comparison(self) -> Node:
        tree = self._sum()
        if operator := self._take(*COMPARISONS):
            return _node(operator, tree, self._sum())
        if self._take("IS"):
            negated = self._take("NOT")
            self._need("NULL")
            tree = _node("IS NULL", tree)
        else:
            negated = self._take("NOT")
            operator = (self._need if negated else self._take)("IN", "LIKE", "BETWEEN")
            if operator == "IN":
                tree = _node("IN", tree, *self._list())
            elif operator == "LIKE":
                tree = _node("LIKE", tree, self._sum())
            elif operator:
                low, _, high = self._sum(), self._need("AND"), self._sum()
                tree = _node("AND", _node(">=", tree, low), _node("<=", tree, high))
        return _node("NOT", tree) if negated else tree

    def _sum(self) -> Node:
        return self._chain(lambda: self._chain(self._signed, "*", "/", "%"), "+", "-", "||")

    def _signed(self) -> Node:
        if sign := self._take("-", "+"):
            tree = self._inside(self._signed)
            if tree.what == "number":
                return Node("number", value=repr(float(sign + "1") * float(tree.value)))
            return _node(sign, Node("number", value="0"), tree)
        tree = self._inside(self._term)
        return self._cast(tree) if self._take("::") else tree

    def _cast(self, tree: Node) -> Node:
        if (word := self._take(*_CASTS)) is None:
            raise FormulaError("casts to a kind that formulas lack. Use NUMBER, DATE or TEXT, and ROUND or FLOOR.")
        if (tree.what, _CASTS[word]) == ("text", "date"):
            return Node("date", value=tree.value)
        if tree.what != "name":
            raise FormulaError("casts what is not a column. CAST says only how to read a column.")
        return _node("cast", tree, value=_CASTS[word])

    def _list(self) -> list[Node]:
        self._need("(")
        items = [self._any()]
        while self._need(",", ")") == ",":
            items.append(self._any())
        return items

    def _case(self) -> Node:
        """Its parts are each condition and its result, and last the result of ELSE."""
        subject, parts = None if self._tokens[self._at][1].upper() == "WHEN" else self._any(), list[Node]()
        word = self._need("WHEN")
        while word == "WHEN":
            condition, _, result = self._any(), self._need("THEN"), self._any()
            parts += [_node("=", subject, condition) if subject else condition, result]
            word = self._need("WHEN", "ELSE", "END")
        otherwise = Node("null", value="unsaid")
        if word == "ELSE":
            otherwise, _ = self._any(), self._need("END")
        return _node("CASE", *parts, otherwise)

    def _call(self, name: str) -> Node:
        if name == "CAST":
            _, column, _ = self._need("("), self._any(), self._need("AS")
            tree, _ = self._cast(column), self._need(")")
            return tree
        if name == "EXTRACT":
            self._need("(")
            unit, _, day, _ = self._need("YEAR", "MONTH", "DAY"), self._need("FROM"), self._any(), self._need(")")
            return _node(unit, day)
        if name in _OTHER_RECORDS:
            raise FormulaError(f"has {name}. {_ONE_RECORD} Within a record, use +, LEAST or GREATEST.")
        if name not in FUNCTIONS:
            raise FormulaError(f"has {name[:40]}, which is not a function of formulas. {suggestion(name, FUNCTIONS)}")
        arguments, (fewest, most) = self._list(), FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            wanted = fewest if fewest == most else f"{fewest} to {most}"
            raise FormulaError(f"gives {name} {len(arguments)} argument(s). Give it {wanted}.")
        return _node({"IF": "CASE", "MOD": "%"}.get(name, name), *arguments)

    def _term(self) -> Node:
        if self._take("("):
            tree, _ = self._any(), self._need(")")
            return tree
        (kind, text), (next_kind, following) = self._tokens[self._at : self._at + 2]
        word = text.upper()
        if kind in ("sign", "comment", "end") or word in _KEYWORDS:
            raise self._unexpected("a value")
        self._at += 1
        if kind == "number":
            if abs(float(text)) > 1e100:
                raise FormulaError(f"has the number {text[:40]}, which is too large.")
            return Node("number", value=text)
        if kind != "word":
            return Node("text" if kind == "text" else "name", value=text[1:-1].replace(text[0] * 2, text[0]))
        if word == "CASE":
            return self._case()
        if word in ("NULL", "TRUE", "FALSE"):
            return Node("null") if word == "NULL" else Node("truth", value=word)
        if word == "DATE" and next_kind == "text":
            self._at += 1
            return Node("date", value=following[1:-1])
        return self._call(_OTHER_NAMES.get(word, word)) if following == "(" else Node("name", value=text)


def parse(text: str) -> Node:
    if len(text) > LONGEST:
        raise FormulaError(f"is over {LONGEST:,} characters long. Shorten it.")
    return _Parser(text).whole()
