"""The whole relation language: the parser of real scalars, with arrays and complex numbers added."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._errors import InputError, OperandError, counted, warn
from .._expression import graph
from .._expression.graph import Node
from .._memory import without_collections
from . import array_functions, arrays, matrices, scalars
from .array_functions import IN_TEXT
from .arrays import MOST_OPERATIONS, Value
from .complex_numbers import IMAGINARY_UNIT, Complex
from .data import as_index
from .parser import MOST_NESTING, RAISED_ADVICE, SUM, NestingError, Parser
from .spacing import check_spacing
from .tokens import MOST_CHARACTERS, ParseError, Token, is_raised, tokenize

_LONG_TEXT = 10**4
_MATRIX_CLASSES = "np.matrix and csr_matrix. Write @ for a matrix product, or give the constant as an array."
# Powers of powers, and then signs of signs. In a chain this long, one of the two is nested too deeply.
_CHAIN = re.compile(rf"(?=[-+−n^*])(?:(?:[-+−]|not\b|(?:\^|\*\*)[-+−\s]*+[\w.]++)\s*+){{{2 * MOST_NESTING + 6}}}")


@without_collections()
def parse(text: str, names: Mapping[str, Value], label: str) -> Any:
    """The value of a whole text, over the declared names. The label says where the text is from, in errors."""
    try:
        if _LONG_TEXT < len(text) <= MOST_CHARACTERS:
            _refuse_nesting_early(text)
        tokens = tokenize(text)
        check_spacing(text, tokens, label)
        return _ModelParser(tokens, names).whole()
    except ParseError as error:
        raise error.pointing_into(text, label) from None
    except RecursionError:
        raise InputError(f"{label} is nested too deeply for the call stack that is left.") from None


def _refuse_nesting_early(text: str) -> None:
    """Splitting a long text into tokens takes seconds, so its brackets and chains of operators are looked at first."""
    codes = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
    places = np.flatnonzero(np.isin(codes, list(b"([)]")))
    depths = np.cumsum(np.where(np.isin(codes[places], list(b"([")), 1, -1))
    if depths.max(initial=0) > MOST_NESTING + 1 and "）" not in text:
        raise NestingError(int(places[np.argmax(depths > MOST_NESTING + 1)]))
    if chain := _CHAIN.search(text):
        raise NestingError(chain.start())


class _ModelParser(Parser):
    has_arrays = True
    more_functions = IN_TEXT
    _operations = 0

    def _lowered(self, start: int, function: Callable[..., Any], *operands: Any) -> Any:
        """A function of values, with its faults placed in the text."""
        try:
            values = [one for one in operands if isinstance(one, np.ndarray)]
            if function in (arrays.apply, arrays.compare) and values:
                self._operations += math.prod(arrays.broadcast_shape(*values))
            elif function is not arrays.indexed:
                self._operations += sum(value.size for value in values)
            if self._operations > MOST_OPERATIONS:
                raise OperandError(f"the arrays in this text make more than {MOST_OPERATIONS:,} operations.")
            return function(*operands)
        except OperandError as error:
            raise ParseError(str(error), start) from None

    def combine(self, operation: str, *operands: Any) -> Any:
        if type(operands[0]) is Node is type(operands[-1]) and operation != "matmul":
            return graph.apply(operation, *operands)
        is_entrywise = operation == "power" or (operation == "multiply" and all(map(arrays.shape_of, operands)))
        if is_entrywise and any(matrices.kind_of(one) in matrices.ALGEBRAIC for one in operands):
            warn(f"In text, {self.operator.text!r} goes entry by entry, unlike that of {_MATRIX_CLASSES}")
        if operation == "matmul":
            return self._lowered(self.operator.start, arrays.matmul, *operands)
        return self._lowered(self.operator.start, arrays.apply, operation, *operands)

    def compare(self, symbol: str, left: Any, right: Any) -> Any:
        if type(left) is Node is type(right):
            return graph.compare(symbol, left, right)
        return self._lowered(self.operator.start, arrays.compare, symbol, left, right)

    def negation(self, condition: Any) -> Any:
        return arrays.each(scalars.negation, condition)

    @staticmethod
    def is_condition(value: Any) -> bool:
        return arrays.is_logical(value)

    def literal(self, token: Token) -> Any:
        """As in Python, 2j is one number. A declared j makes it a product."""
        node, after = graph.decimal(token.text), self.tokens[self.position]
        if after.text in ("j", "J") and after.kind == "name" and after.text not in self.names:
            self.advance()
            return Complex(graph.ZERO, node)
        return node

    def name(self, token: Token) -> Any:
        if token.kind == "name" and token.text in self.names:
            return self.names[token.text]
        if not token.text.isascii() and (raised := [at for at, one in enumerate(token.text) if is_raised(one)]):
            raise ParseError(RAISED_ADVICE, token.start + raised[0])
        if token.text in ("i", "j", "I"):
            if token.text == "i" and self.position > 1 and self.tokens[self.position - 2].kind == "number":
                return IMAGINARY_UNIT
            cause = f"{token.text!r} is not a declared variable or constant. The imaginary unit is written 1j."
            raise ParseError(cause, token.start)
        return super().name(token)

    def listed(self) -> Any:
        return self._lowered(self.token.start, arrays.stacked, self.arguments("]"))

    def subscripted(self, value: Any) -> Any:
        opening = self.advance()
        if not arrays.shape_of(value):
            cause = "only an array has entries, and this is a single number. Give a variable a shape to make it one."
            raise ParseError(f"{cause} Only round brackets group.", opening.start)
        keys = [self._key(opening)]
        while self.accept(","):
            keys.append(self._key(opening))
        self.close(opening, "]")
        return self._lowered(opening.start, arrays.indexed, value, tuple(keys))

    def _key(self, opening: Token) -> Any:
        """An index, an array of indices, a mask or a slice."""
        if self.token.text == "None" and "None" not in self.names:
            self.advance()
            return None
        parts: list[Any] = []
        while not parts or (len(parts) < 3 and self.accept(":")):
            is_left_out = self.token.text == ":" or (parts and self.token.text in (",", "]"))
            parts.append(None if is_left_out else self.expression(SUM) if parts else self.expression())
        try:
            if len(parts) == 1:
                return as_index(parts[0])
            return slice(*(None if part is None else arrays.whole_number(part, "an index") for part in parts))
        except OperandError as error:
            raise ParseError(str(error), opening.start) from None

    def call(self, token: Token, arguments: list[Any]) -> Any:
        word = token.text.lower()
        if token.kind == "name" and token.text in self.names:
            return super().call(token, arguments)
        if word in IN_TEXT:
            function, least, most = IN_TEXT[word]
            if not least <= len(arguments) <= most:
                wanted = counted(least, "argument") + (" or more" if most > 3 else f" or {most}" * (most > least))
                raise ParseError(f"{token.text} takes {wanted}, not {len(arguments)}.", token.start)
            for at, argument in enumerate(arguments):
                (self._condition if word in ("all", "any") and not at else self._number)(argument, token)
            return self._lowered(token.start, function, *arguments)
        if word in ("min", "max") and len(arguments) == 1 and arrays.shape_of(arguments[0]):
            return self._lowered(token.start, array_functions.extreme, word, self._number(arguments[0], token))
        return super().call(token, arguments)

    def function_value(self, token: Token, operation: str, arguments: list[Any]) -> Any:
        if all(type(argument) is Node for argument in arguments):
            return super().function_value(token, operation, arguments)
        return self._lowered(token.start, arrays.apply, operation, *arguments)
