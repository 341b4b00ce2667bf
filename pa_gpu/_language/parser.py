"""Tokens to an expression graph, by precedence climbing. Nothing is ever run as code."""

from collections.abc import Collection, Mapping
from functools import reduce
from typing import Any

from .._errors import OperandError, counted, shorten, suggestion
from .._expression import graph
from .._expression.graph import Node
from .._expression.operations import FUNCTIONS
from .scalars import real_function
from .tokens import ParseError, Token, declared_as, tokenize

MOST_NESTING = 200

OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER = range(1, 9)
_INFIX = {
    "or": (OR, "either"),
    "and": (AND, "both"),
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), (COMPARISON, "")),
    "+": (SUM, "add"),
    "-": (SUM, "subtract"),
    "*": (PRODUCT, "multiply"),
    "/": (PRODUCT, "divide"),
    "%": (PRODUCT, "mod"),
    "@": (PRODUCT, "matmul"),
    "**": (POWER, "power"),
}
CONSTANTS = {"pi": graph.PI, "Pi": graph.PI, "PI": graph.PI, "π": graph.PI, "e": graph.EULER}
_DECIMAL_COMMA = "If this is a decimal comma, write a point: 1.5, not 1,5."
RAISED_ADVICE = "only one whole number may be a superscript. Write x^(n + 1), or transpose(m)."
_ADVICE = {
    character: advice
    for characters, advice in {
        ",": f"{_DECIMAL_COMMA} Join conditions with 'and'.",
        "&∧": "Write 'and'.",
        "|∨": "Write 'or' between conditions, and abs(x) for a magnitude.",
        "~!¬": "Write 'not' before a condition.",
        "[]{}": "Only round brackets group.",
        "“”‘’„": "Curly quotes are not part of a relation; remove them.",
        "'\"": "Quotes are not part of a relation; remove them. A rate of change stands alone, as in x' = a - x.",
        ".": "Names have no attributes. Write re(z), im(z) or transpose(m).",
        "√": "Write sqrt(...).",
        "°": "Angles are in radians: write 30*pi/180.",
        ")": "It closes no bracket.",
    }.items()
    for character in characters
}


class NestingError(ParseError):
    def __init__(self, position: int) -> None:
        super().__init__(f"brackets and operators are nested more than {MOST_NESTING} deep.", position)


def parse(text: str, names: Mapping[str, Node], label: str) -> Node:
    """The graph of a text of real scalars. Users' text goes through `language.parse`."""
    try:
        return Parser(tokenize(text), names).whole()
    except ParseError as error:
        raise error.pointing_into(text, label) from None


class Parser:
    """Reads expressions from tokens. A dialect overrides how operands are read and combined."""

    more_functions: Collection[str] = ()  # those that a dialect's `call` reads itself
    implies_products = True
    has_arrays = False  # whether square brackets and @ are read

    def __init__(self, tokens: list[Token], names: Mapping[str, Any]) -> None:
        self.tokens, self.names = tokens, names
        self.position = 0
        self.operator = tokens[0]  # the one that `combine` or `compare` is called for
        self._depth = 0

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    def advance(self) -> Token:
        token = self.tokens[self.position]
        self.position += token.kind != "end"
        return token

    def accept(self, symbol: str) -> bool:
        found = self.tokens[self.position].text == symbol
        self.position += found
        return found

    def whole(self) -> Node:
        node = self.expression()
        if self.token.kind != "end":
            raise self.unexpected("an operator")
        return node

    def unexpected(self, wanted: str) -> ParseError:
        token = self.token
        if token.kind == "end":
            return ParseError(f"the text ends where {wanted} should be.", token.start)
        cause = f"found {shorten(token.text)!r} where {wanted} should be. {self.advice(token)}"
        return ParseError(cause.strip(), token.start)

    def advice(self, token: Token) -> str:
        if token.kind in ("name", "builtin", "number"):
            return "Write '*' for a product."
        return _ADVICE.get(token.text, "") if token.text != ")" or self._depth == 0 else ""

    def combine(self, operation: str, *operands: Node) -> Node:
        return graph.apply(operation, *operands)

    def compare(self, symbol: str, left: Node, right: Node) -> Node:
        return graph.compare(symbol, left, right)

    def negation(self, condition: Node) -> Node:
        return graph.negation(condition)

    def literal(self, token: Token) -> Node:
        return graph.decimal(token.text)

    def listed(self) -> Node:
        """The array in the square brackets that start here."""
        raise NotImplementedError

    def subscripted(self, value: Node) -> Node:
        """The part of a value that the square brackets here pick out."""
        raise NotImplementedError

    def function_value(self, token: Token, operation: str, arguments: list[Node]) -> Node:
        try:
            return real_function(operation, *arguments)
        except OperandError as error:
            raise ParseError(str(error), token.start) from None

    @staticmethod
    def is_condition(value: Node) -> bool:
        return value.logical

    def expression(self, weakest: int = OR) -> Node:
        """The longest expression from here whose operators bind at least as tightly as `weakest`."""
        self._depth += 1
        if self._depth > MOST_NESTING + 2:
            raise NestingError(self.token.start)
        left, last = self.operand(), ""
        while True:
            token = self.operator = self.tokens[self.position]
            if token.text == "[" and self.has_arrays:
                left = self.subscripted(left)
                continue
            if token.kind == "superscript":
                left = self.combine("power", self._number(left, token), graph.decimal(self.advance().text))
                if self.token.kind == "superscript":
                    raise ParseError(RAISED_ADVICE, self.token.start)
                continue
            may_be_factor = token.kind != "symbol" or token.text == "("
            implied = may_be_factor and self.implies_products and self._product_is_implied()
            strength, operation = _INFIX.get("*" if implied else token.text, (0, ""))
            if implied and (weakest == POWER or last in ("divide", "mod")):
                raise ParseError(
                    "a product without '*' is ambiguous after '/', '%' or a power. Write (1/2)*x or 1/(2*x).",
                    token.start,
                )
            if strength < weakest or (operation == "matmul" and not self.has_arrays):
                break
            if strength == COMPARISON:
                left = self._comparisons(left)
            else:
                self.position += not implied
                right = self.expression(POWER if strength == POWER else strength + 1)
                check = self._condition if strength < NOT else self._number
                self.operator = token
                left = self.combine(operation, check(left, token), check(right, token))
            last = operation
        self._depth -= 1
        return left

    def _product_is_implied(self) -> bool:
        """Whether a factor follows with no operator, as in 2x, 2(x + 1), x²y and (x - 1)(x + 1)."""
        token, previous = self.token, self.tokens[self.position - 1]
        starts_factor = token.kind in ("name", "builtin") or token.text == "("
        return starts_factor and (previous.kind in ("number", "superscript") or previous.text == ")")

    def _comparisons(self, left: Node) -> Node:
        links = []
        while _INFIX.get(self.token.text, (0,))[0] == COMPARISON:
            token = self.advance()
            right = self.expression(SUM)
            self.operator = token
            links.append(self.compare(token.text, self._number(left, token), self._number(right, token)))
            left = right
        return reduce(lambda a, b: self.combine("both", a, b), links)

    def operand(self) -> Node:
        token = self.tokens[self.position]
        if token.kind == "number":
            self.position += 1
            return self.literal(token)
        if token.kind in ("name", "builtin"):
            self.position += 1
            return self.call(token, self.arguments()) if self.tokens[self.position].text == "(" else self.name(token)
        if self.accept("("):
            node = self.expression()
            self.close(token)
            return node
        if self.accept("not"):
            return self.negation(self._condition(self.expression(NOT), token))
        if self.accept("-") or self.accept("+"):
            node = self._number(self.expression(SIGN), token)
            return self.combine("negate", node) if token.text == "-" else node
        if token.text == "[" and self.has_arrays:
            return self.listed()
        raise self.unexpected("a number, a name or '('")

    def close(self, opening: Token, closing: str = ")") -> None:
        if self.token.kind == "end":
            raise ParseError("this bracket is never closed.", opening.start)
        if not self.accept(closing):
            raise self.unexpected(f"an operator or {closing!r}")

    def arguments(self, closing: str = ")") -> list[Node]:
        """The expressions in the brackets that start here."""
        opening = self.advance()
        nodes, commas = [self.expression()], []
        while self.accept(","):
            commas.append(self.position - 1)
            nodes.append(self.expression())
        self.close(opening, closing)
        # In max(x, 0,5) one comma is unlike the other.
        tight = [at for at in commas if self.tokens[at + 1].start == self.tokens[at].start + 1]
        for at in tight if len(tight) < len(commas) else ():
            if self.tokens[at - 1].text.isdigit() and self.tokens[at + 1].kind == "number":
                raise ParseError(
                    f"this comma is ambiguous. {_DECIMAL_COMMA} If not, add a space.", self.tokens[at].start
                )
        return nodes

    def name(self, token: Token) -> Node:
        """What a name with no brackets after it stands for."""
        word = token.text
        if token.kind == "name":
            if word in self.names:
                return self.names[word]
            if not word.isascii() and (declared := declared_as(word, self.names)):
                return self.names[declared]
        if word in CONSTANTS:
            return CONSTANTS[word]
        if word.lower() in FUNCTIONS or word.lower() in self.more_functions:
            cause = f"{word!r} is a function: write {word}(...). If it is a variable or constant, declare it."
            raise ParseError(cause, token.start)
        near = suggestion(word, ["pi", *self.names])
        raise ParseError(f"{shorten(word)!r} is not a declared variable or constant.{near}", token.start)

    def call(self, token: Token, arguments: list[Node]) -> Node:
        """What `name(arguments)` stands for."""
        word = token.text
        if token.kind == "name" and (word in self.names or word in CONSTANTS):
            raise ParseError(f"{word!r} is a variable or constant, not a function. Write {word}*(...).", token.start)
        row = FUNCTIONS.get(word.lower())
        if row is None:
            near = suggestion(word, [*FUNCTIONS, *self.more_functions])
            advice = " Write a**b." if word.lower() in ("pow", "power") else near
            raise ParseError(f"{shorten(word)!r} is not a known function.{advice}", token.start)
        if row.name in ("min", "max", "hypot") and len(arguments) > 2:
            return reduce(lambda a, b: self.call(token, [a, b]), arguments)
        if len(arguments) != row.arity:
            advice = f" {_DECIMAL_COMMA}" if len(arguments) > row.arity else ""
            advice = " For another base, write log(x)/log(base)." * (row.name == "log") + advice
            wanted = counted(row.arity, "argument")
            raise ParseError(f"{word} takes {wanted}, not {len(arguments)}.{advice}", token.start)
        if row.name == "where":
            self._condition(arguments[0], token)
        for argument in arguments[row.name == "where" :]:
            self._number(argument, token)
        return self.function_value(token, row.name, arguments)

    def _number(self, node: Node, user: Token) -> Node:
        if node.logical if type(node) is Node else self.is_condition(node):
            raise ParseError(f"{user.text!r} needs a number, not a condition. Use where(condition, 1, 0).", user.start)
        return node

    def _condition(self, node: Node, user: Token) -> Node:
        if not self.is_condition(node):
            raise ParseError(f"{user.text!r} needs a condition such as x > 0, not a number.", user.start)
        return node
