"""Minibex's expressions: the relation language, with indices, vectors, intervals and the file's own functions."""

from collections.abc import Iterator, Mapping
from functools import partial, reduce
from typing import NamedTuple

from .._errors import counted
from .._expression import graph
from .._expression.constants import bounds_of
from .._expression.graph import Node
from .._language.parser import SUM, Parser
from .._language.tokens import ParseError, Token
from . import minibex_values as values
from .minibex_intervals import INFINITY, Intervals

# The most entries in a vector or matrix, and the most turns of all loops and sums together.
MOST_ITEMS = 10**6
_POSTFIX = frozenset({"(", "[", "'", "**"})


class Function(NamedTuple):
    parameters: list[Node]
    body: Node


class MinibexParser(Parser):
    implies_products = False
    more_functions = ("chi", "sqr", "sum", "inf", "mid", "sup")

    def __init__(self, tokens: list[Token]) -> None:
        self.scope: dict[str, Node] = {}
        self.defined: dict[str, Function] = {}
        self.intervals = Intervals()
        self._turns = 0
        super().__init__(tokens, self.scope)

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.unexpected(repr(symbol))

    def advice(self, token: Token) -> str:
        return super().advice(token) if token.text not in "[]'" and token.kind == "symbol" else ""

    def combine(self, operation: str, *operands: Node) -> Node:
        if operands[0].operation != "array" != operands[-1].operation:
            return graph.apply(operation, *operands)
        arrays = [values.is_array(operand) for operand in operands]
        if operation == "multiply" and all(arrays):
            return values.product(*operands)
        if operation not in ("add", "subtract", "negate", "multiply") and (operation != "divide" or arrays[1]):
            raise values.ShapeError(f"{operation} of a vector or matrix is not supported.")
        return values.each(partial(graph.apply, operation), *operands)

    def compare(self, symbol: str, left: Node, right: Node) -> Node:
        if left.operation != "array" != right.operation:
            return graph.compare(symbol, left, right)
        compared = values.each(partial(graph.compare, symbol), left, right)
        return reduce(partial(graph.apply, "either" if symbol == "!=" else "both"), values.entries(compared).flat)

    def operand(self) -> Node:
        """With its powers, which IBEX groups from the left: a^b^c is (a^b)^c."""
        node = self._primary()
        while self.tokens[self.position].text in _POSTFIX:
            token = self.token
            if self.accept("**"):
                exponent = self._number(self._indexed(self._primary()), token)
                node = self.combine("power", self._number(node, token), exponent)
            else:
                node = values.transposed(node) if self.accept("'") else self._indexed(node)
        return node

    def _primary(self) -> Node:
        tokens, at = self.tokens, self.position
        kind, word, _ = tokens[at]
        if kind == "number":
            self.position += 1
            return graph.decimal(word)
        if (node := self.scope.get(word)) is not None:
            self.position += 1
            # Long files are mostly entries of vectors, such as x(12).
            if tokens[at + 1].text == "(" and (digits := tokens[at + 2].text).isdigit() and tokens[at + 3].text == ")":
                index = int(digits) if len(digits) < 10 and digits.isascii() else 0
                if node.operation == "array" and node.value[1:] == (1,) and 0 < index <= node.value[0]:
                    self.position += 3
                    return node.arguments[index - 1]
            return node
        if word == "(":
            return self._bracketed()
        if word in ("[", "<"):
            return self._interval()
        if word == "sum" and [token.text for token in tokens[at + 1 : at + 4 : 2]] == ["(", "=="]:
            return self._sum()
        return super().operand()

    def _interval(self) -> Node:
        """[low, high], or <centre, radius>."""
        is_ball = self.advance().text == "<"
        self.bounds(first := self.expression(SUM))
        self.expect(",")
        self.bounds(last := self.expression(SUM))
        if is_ball:
            first, last = graph.apply("subtract", first, last), graph.apply("add", first, last)
        if (low := self.bounds(first)[0]) > (high := self.bounds(last)[1]):
            raise ParseError(f"the interval [{low}, {high}] is empty.", self.token.start)
        self.expect(">" if is_ball else "]")
        return self.intervals.make(first, last)

    def new_name(self) -> Token:
        if self.token.kind != "name":
            raise self.unexpected("a name")
        if self.token.text in self.scope or self.token.text in self.defined:
            raise ParseError(f"{self.token.text!r} is declared twice.", self.token.start)
        return self.advance()

    def turns(self, separator: str, opening: str, closing: str) -> Iterator[None]:
        """Reads `i = 1:n` and the separator, then goes back to the start of the body for each value of i.

        The caller reads the body and its closing word. Names that a turn adds to the scope end with it.
        """
        counter = self.new_name()
        self.expect("==")
        first = self.whole_number(self.expression(SUM))
        self.expect(":")
        last = self.whole_number(self.expression(SUM))
        self.expect(separator)
        self._turns += max(last - first + 1, 0)
        if self._turns > MOST_ITEMS:
            raise ParseError(f"loops and sums may have {MOST_ITEMS:,} turns in all.", counter.start)
        body, names = self.position, len(self.scope)
        for turn in range(first, last + 1):
            self.position, self.scope[counter.text] = body, graph.rational(turn)
            yield
            while len(self.scope) > names:
                self.scope.popitem()
        unclosed = int(last < first)
        while unclosed and self.token.kind != "end":
            unclosed += {opening: 1, closing: -1}.get(self.advance().text, 0)

    def _sum(self) -> Node:
        self.position += 2
        terms = []
        for _ in self.turns(",", "(", ")"):
            terms.append(self._number(self.expression(SUM), self.token))
            self.expect(")")
        return reduce(partial(self.combine, "add"), terms or [graph.ZERO])

    def arguments(self, closing: str = ")") -> list[Node]:
        """Minibex has no decimal commas to warn of."""
        opening, nodes = self.advance(), [self.expression()]
        while self.accept(","):
            nodes.append(self.expression())
        self.close(opening, closing)
        return nodes

    def _bracketed(self) -> Node:
        self.advance()
        parts = [self.expression()]
        separator = self.token.text
        while separator in (",", ";") and self.accept(separator):
            parts.append(self.expression())
        self.expect(")")
        return values.joined(parts, separator) if len(parts) > 1 else parts[0]

    def bounds(self, node: Node) -> tuple[float, float]:
        """The enclosure of a constant scalar expression."""
        if node.operation == "constant":
            return node.value[:2]
        is_constant = not values.is_array(node) and not node.logical and not graph.variables_of(node)
        if not is_constant or (bounds := bounds_of(node)) is None:
            raise ParseError("the expression before this must be a defined, constant number.", self.token.start)
        return bounds

    def whole_number(self, node: Node) -> int:
        if not isinstance(node.exact, int):
            raise ParseError("the expression before this must be a constant whole number.", self.token.start)
        return node.exact

    def _indexed(self, node: Node) -> Node:
        """The part that any indices here pick. They count from 1 in round brackets, and from 0 in square ones."""
        while self.token.text in ("(", "["):
            opening, indices = self.advance(), [self._index()]
            while self.accept(","):
                indices.append(self._index())
            self.close(opening, ")" if opening.text == "(" else "]")
            node = values.indexed(node, indices, base=int(opening.text == "("))
        return node

    def _index(self) -> values.Index:
        if self.accept(":"):
            return None
        first = self.whole_number(self.expression())
        return (first, self.whole_number(self.expression())) if self.accept(":") else first

    def name(self, token: Token) -> Node:
        if token.text not in self.scope and token.text.lower() in ("oo", "pi"):
            return INFINITY if token.text.lower() == "oo" else graph.PI
        return super().name(token)

    def call(self, token: Token, arguments: list[Node]) -> Node:
        word = token.text
        if word in self.defined:
            return self._inline(token, self.defined[word], arguments)
        if any(map(values.is_array, arguments)):
            raise ParseError(f"{word} of a vector or matrix is not supported.", token.start)
        if word.lower() not in self.more_functions:
            return super().call(token, arguments)
        if word.lower() == "sum":
            raise ParseError("a sum is written sum(i = 1:n, term).", token.start)
        if len(arguments) != (arity := 3 if word.lower() == "chi" else 1):
            raise ParseError(f"{word} takes {counted(arity, 'argument')}, not {len(arguments)}.", token.start)
        return self._own_function(word.lower(), *(self._number(argument, token) for argument in arguments))

    def _own_function(self, word: str, node: Node, *branches: Node) -> Node:
        if word == "sqr":
            return graph.apply("square", node)
        if word == "chi":
            # `where` takes its last branch where the condition is undefined, and chi has no value there.
            below, above = branches
            if not graph.is_total(node):
                above = graph.apply("where", graph.compare(">", node, graph.ZERO), above, graph.UNDEFINED)
            return graph.apply("where", graph.compare("<=", node, graph.ZERO), below, above)
        self.bounds(node)
        first, last = self.intervals.ends(node)
        if word == "mid":
            return graph.apply("divide", graph.apply("add", first, last), graph.rational(2))
        return first if word == "inf" else last

    @staticmethod
    def _inline(token: Token, function: Function, arguments: list[Node]) -> Node:
        wanted, given = ([values.entries(node) for node in nodes] for nodes in (function.parameters, arguments))
        if [array.shape for array in wanted] != [array.shape for array in given]:
            sizes = ", ".join("x".join(map(str, array.shape)) for array in wanted)
            expected = f"{counted(len(wanted), 'argument')}, of size{'s' * (len(wanted) > 1)}"
            raise ParseError(f"{token.text} takes {expected} {sizes}.", token.start)
        actual: Mapping[Node, Node] = {old: new for a, b in zip(wanted, given) for old, new in zip(a.flat, b.flat)}
        return values.each(lambda entry: graph.substitute(entry, actual), function.body)
