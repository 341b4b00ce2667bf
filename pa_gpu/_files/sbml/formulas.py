"""Writes libSBML's formulas as text of the relation language, with function definitions written out."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import libsbml

from ..._errors import InputError
from ..._language.parser import AND, COMPARISON, NOT, OR, POWER, PRODUCT, SIGN, SUM

ATOM = POWER + 1
_MOST_CHARACTERS = _MOST_STEPS = 10**6
# The value that Level 3 fixes.
_AVOGADRO = "6.02214179e23"


class Text(NamedTuple):
    """A formula, and how tightly its outermost operator binds."""

    text: str
    strength: int = ATOM

    def within(self, strength: int) -> str:
        return self.text if self.strength >= strength else f"({self.text})"


def _kinds(prefix: str, entries: Mapping[str, Any]) -> dict[int, Any]:
    return {getattr(libsbml, f"AST_{prefix}{name.upper()}"): entry for name, entry in entries.items()}


_CHAINS = _kinds("", {"plus": (" + ", SUM, "0"), "times": ("*", PRODUCT, "1")})
_CONNECTIVES = _kinds("LOGICAL_", {"and": (" and ", AND, "0 == 0"), "or": (" or ", OR, "0 != 0")})
_COMPARISONS = _kinds("RELATIONAL_", {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="})
_TRUNCATED = "@sign({0}/{1})*@floor(@abs({0}/{1}))"
_PLAIN = ("abs", "exp", "floor", "sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "ceiling", "ln")
_INVERSES = ("arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh")
_OF_RECIPROCALS = ("arccsc", "arcsec", "arccot", "arccsch", "arcsech", "arccoth")
# The formula of each function, with @ before a built-in name. `log` and `root` have their base or degree first.
_FUNCTIONS: dict[int, str] = _kinds(
    "FUNCTION_",
    {name: f"@{name}({{0}})" for name in (*_PLAIN, *_INVERSES)}
    | {name: f"@{inverse}(1/{{0}})" for name, inverse in zip(_OF_RECIPROCALS, _INVERSES)}
    | {"sech": "(1/@cosh({0}))", "csch": "(1/@sinh({0}))", "coth": "(1/@tanh({0}))", "factorial": "@gamma({0} + 1)"}
    | {"log": "(@log({1})/@log({0}))", "root": "({1}^(1/{0}))"}
    | {"quotient": f"({_TRUNCATED})", "rem": f"({{0}} - {{1}}*{_TRUNCATED})"},
)
_SHORTER = {
    (libsbml.AST_FUNCTION_LOG, "10"): "@log10({1})",
    (libsbml.AST_FUNCTION_ROOT, "2"): "@sqrt({1})",
    (libsbml.AST_FUNCTION_ROOT, "3"): "@cbrt({1})",
}
_REFUSED = {
    libsbml.AST_NAME_TIME: "uses <csymbol> time. A model that depends on time has no steady state.",
    libsbml.AST_FUNCTION_DELAY: "uses <csymbol> delay, which is not supported.",
    libsbml.AST_FUNCTION_RATE_OF: "uses <csymbol> rateOf, which is not supported.",
}


class FormulaError(InputError):
    """The rest of a sentence that starts with the element whose formula it is."""


def number(value: float) -> Text:
    """The shortest decimal of the float, which is what the file says unless that has over 15 digits."""
    if not math.isfinite(value):
        raise FormulaError(f"has the number {value}, which is not finite.")
    return Text(repr(float(value) + 0.0).removesuffix(".0"), SIGN if value < 0 else ATOM)


class Writer:
    """`taken` has the model's own names, which hide the built-in ones."""

    def __init__(self, model: Any, taken: Collection[str]) -> None:
        self._definitions = {one.getId(): one for one in model.getListOfFunctionDefinitions()}
        self._taken, self._calls, self._steps = taken, list[str](), 0

    def number_of(self, node: Any, meaning: Callable[[str], Text]) -> Text:
        """`meaning` gives the text of each id in the formula."""
        return self._as_number(self._write(node, meaning))

    def _builtin(self, name: str) -> str:
        return f"math.{name}" if name in self._taken else name

    def _as_number(self, part: Text) -> Text:
        return Text(f"{self._builtin('where')}({part.text}, 1, 0)") if part.strength <= COMPARISON else part

    def _write(self, node: Any, meaning: Callable[[str], Text]) -> Text:
        kind, self._steps = node.getType(), self._steps + 1
        if kind in _REFUSED:
            raise FormulaError(_REFUSED[kind])
        if kind == libsbml.AST_NAME:
            return meaning(node.getName())
        children = [node.getChild(index) for index in range(node.getNumChildren())]
        # libSBML holds a long sum as a sum of sums.
        while kind in _CHAINS and children and children[0].getType() == kind:
            children[:1] = [children[0].getChild(index) for index in range(children[0].getNumChildren())]
        parts = [self._write(child, meaning) for child in children]
        if self._steps > _MOST_STEPS or sum(len(part.text) for part in parts) > _MOST_CHARACTERS:
            raise FormulaError("is too long once its functions and rules are written out.")
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), parts)
        result = self._leaf(node) or self._condition(kind, parts) or self._arithmetic(kind, parts)
        if result is None:
            raise FormulaError(f"has <{node.getName() or node.getOperatorName()}> with {len(parts)} operands.")
        return result

    def _call(self, name: str, parts: list[Text]) -> Text:
        definition = self._definitions.get(name)
        if definition is None or definition.getBody() is None:
            raise FormulaError(f"calls {name!r}, which has no <functionDefinition>.")
        if name in self._calls:
            raise FormulaError(f"calls {name!r}, which calls itself.")
        if definition.getNumArguments() != len(parts):
            raise FormulaError(f"calls {name!r} with {len(parts)} arguments, not {definition.getNumArguments()}.")
        arguments = {definition.getArgument(index).getName(): part for index, part in enumerate(parts)}

        def meaning(word: str) -> Text:
            if word not in arguments:
                raise FormulaError(f"calls {name!r}, which uses {word!r} though that is none of its arguments.")
            return arguments[word]

        self._calls.append(name)
        result = self._write(definition.getBody(), meaning)
        self._calls.pop()
        return result

    def _leaf(self, node: Any) -> Text | None:
        match node.getType():
            case libsbml.AST_INTEGER:
                return number(node.getInteger())
            case libsbml.AST_REAL:
                return number(node.getReal())
            case libsbml.AST_REAL_E:
                mantissa, _, exponent = number(node.getMantissa()).text.partition("e")
                return number(float(f"{mantissa}e{int(exponent or 0) + node.getExponent()}"))
            case libsbml.AST_RATIONAL:
                return Text(f"({node.getNumerator()}/{node.getDenominator()})")
            case libsbml.AST_NAME_AVOGADRO:
                return Text(_AVOGADRO)
            case libsbml.AST_CONSTANT_PI | libsbml.AST_CONSTANT_E as kind:
                return Text(self._builtin("pi" if kind == libsbml.AST_CONSTANT_PI else "e"))
            case libsbml.AST_CONSTANT_TRUE | libsbml.AST_CONSTANT_FALSE as kind:
                return Text("0 == 0" if kind == libsbml.AST_CONSTANT_TRUE else "0 != 0", COMPARISON)
        return None

    def _condition(self, kind: int, parts: list[Text]) -> Text | None:
        """A number stands for true unless it is 0."""
        truths = [part.within(COMPARISON) if part.strength <= COMPARISON else f"{part.text} != 0" for part in parts]
        numbers = [self._as_number(part).text for part in parts]
        if kind in _COMPARISONS and len(parts) > 1:
            links = [f"{left} {_COMPARISONS[kind]} {right}" for left, right in pairwise(numbers)]
            return Text(" and ".join(links), AND if links[1:] else COMPARISON)
        if kind in _CONNECTIVES:
            word, strength, empty = _CONNECTIVES[kind]
            return Text(word.join(truths) or empty, strength)
        if kind == libsbml.AST_LOGICAL_NOT and len(parts) == 1:
            return Text(f"not {truths[0]}", NOT)
        if kind == libsbml.AST_LOGICAL_IMPLIES and len(parts) == 2:
            return Text(f"not {truths[0]} or {truths[1]}", OR)
        where = self._builtin("where")
        if kind == libsbml.AST_LOGICAL_XOR:
            return Text(f"{'*'.join(f'{where}({truth}, -1, 1)' for truth in truths) or 1} < 0", COMPARISON)
        if kind == libsbml.AST_FUNCTION_PIECEWISE and parts:
            # With no <otherwise>, the value is undefined where no piece applies.
            last, pieces = numbers[-1] if len(parts) % 2 else "0/0", [*zip(numbers[::2], truths[1::2])][::-1]
            return Text(reduce(lambda rest, piece: f"{where}({piece[1]}, {piece[0]}, {rest})", pieces, f"({last})"))
        return None

    def _arithmetic(self, kind: int, parts: list[Text]) -> Text | None:
        parts, count = [*map(self._as_number, parts)], len(parts)

        def joined(symbol: str, strength: int) -> Text:
            rest = (part.within(ATOM if part.strength == SIGN else strength + 1) for part in parts[1:])
            return Text(symbol.join([parts[0].within(strength + (strength == POWER)), *rest]), strength)

        if kind in _CHAINS:
            symbol, strength, empty = _CHAINS[kind]
            return joined(symbol, strength) if count > 1 else parts[0] if parts else Text(empty)
        if kind == libsbml.AST_MINUS and count in (1, 2):
            return joined(" - ", SUM) if count == 2 else Text(f"-{parts[0].within(POWER)}", SIGN)
        if kind in (libsbml.AST_DIVIDE, libsbml.AST_POWER, libsbml.AST_FUNCTION_POWER) and count == 2:
            return joined("/", PRODUCT) if kind == libsbml.AST_DIVIDE else joined("^", POWER)
        if kind in (libsbml.AST_FUNCTION_MIN, libsbml.AST_FUNCTION_MAX) and parts:
            name = self._builtin("min" if kind == libsbml.AST_FUNCTION_MIN else "max")
            return Text(f"{name}({', '.join(part.text for part in parts)})") if count > 1 else parts[0]
        if kind in _FUNCTIONS and count == 1 + ("{1}" in _FUNCTIONS[kind]):
            first, *pieces = _SHORTER.get((kind, parts[0].text), _FUNCTIONS[kind]).split("@")
            form = first + "".join(self._builtin(one[: one.index("(")]) + one[one.index("(") :] for one in pieces)
            return Text(form.format(*(part.within(ATOM) for part in parts)))
        return None
