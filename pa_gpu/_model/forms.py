"""Turns a graph into linear forms over products of shared nodes.

`2*x*y`, `y*(3*x)` and `x*y/4` all become a number times the one product `x*y`. That is what lets the search see a
term that several equations share. Every step keeps the set of points at which an expression is defined.
"""

import math
from collections import Counter
from collections.abc import Container, Sequence
from functools import reduce
from typing import NamedTuple

from .._expression import graph
from .._expression.graph import Node
from .._expression.operations import COMPARISONS
from .._rewriting.polynomial import Monomial, times
from .numbers import ONE, ZERO, Number, Numbers, negated

# A polynomial whose atoms are the model's nodes. Its coefficients may be inexact, and it keeps a term that cancelled
# if that may be undefined, so `Builder` does its arithmetic.
Form = dict[Monomial, Number]

_MOST_FACTORS = 64
_LARGEST_EXPONENT = 2**31
# A longer sum that is used twice becomes a node, and is not copied into each user.
_MOST_TERMS_COPIED = 128
_MOST_TERMS_EXPANDED = 64
_TOTAL = frozenset({"variable", "constant", "sum", "cubic", "multiply", "square", "whole_power", "sin", "cos", "exp"})
_STEPS = COMPARISONS | {"floor", "ceil", "sign"}


class ModelNode(NamedTuple):
    """A node of the search: `coefficients` and `constant` are those of a sum, a cubic or a constant."""

    operation: str
    children: tuple[int, ...] = ()
    coefficients: tuple[Number, ...] = ()
    constant: Number = ZERO

    def __hash__(self) -> int:
        """A fraction's own hash takes a modular inverse, which costs more than making the node."""
        numbers = [(size.as_integer_ratio(), symbol) for size, symbol in (self.constant, *self.coefficients)]
        return hash((self.operation, self.children, *numbers))


class Builder:
    """The nodes of one model, children first. The variables come before all others."""

    def __init__(self, names: Sequence[str]) -> None:
        self.numbers, self.variable_count = Numbers(), len(names)
        self.terms = [ModelNode("variable")] * len(names)
        self.expands = False  # whether small products of sums are multiplied out
        self._total = [True] * len(names)
        self._stepwise = [False] * len(names)
        self._known: dict[ModelNode, int] = {}
        self._products: dict[Monomial, int] = {}
        self._factors: dict[int, Monomial] = {}
        self._variables = {name: index for index, name in enumerate(names)}

    def node(self, term: ModelNode) -> int:
        index = self._known.setdefault(term, len(self.terms))
        if index == len(self.terms):
            self.terms.append(term)
            self._total.append(term.operation in _TOTAL and all(map(self._total.__getitem__, term.children)))
            self._stepwise.append(term.operation in _STEPS or all(map(self._stepwise.__getitem__, term.children)))
        return index

    def is_stepwise(self, form: Form) -> bool:
        """Whether it is constant between jumps. Its values are then often exact, and a rewriting must keep them so."""
        return all(self._stepwise[node] for product in form for node, _ in product)

    def forms_of(self, roots: Sequence[Node]) -> list[Form]:
        """A form for each root. A form that has one user is handed on and changed in place, so long sums are cheap."""
        order = graph.walk(roots)
        uses = Counter([argument for node in order for argument in node.arguments] + list(roots))
        forms: dict[Node, Form] = {}

        def take(node: Node) -> Form:
            uses[node] -= 1
            return forms[node].copy() if uses[node] else forms.pop(node)

        for node in order:
            if node.arguments:
                form = self._apply(node.operation, *map(take, node.arguments))
                if len(form) > _MOST_TERMS_COPIED and uses[node] > 1:
                    form = {((self.of_form(form), 1),): ONE}
            elif node.operation == "variable":
                form = {((self._variables[node.value], 1),): ONE}
            else:
                form = {} if node is graph.ZERO else {(): self.numbers.of_constant(node)}
            forms[node] = form
        return [*map(take, roots)]

    def add(self, to: Form, other: Form, factor: Number = ONE) -> Form:
        """Changes `to`. A term that cancels stays, at 0, unless it is defined everywhere."""
        for product, number in other.items():
            if factor is not ONE:
                number = self.numbers.multiply(number, factor)
            number = to[product] = self.numbers.add(to[product], number) if product in to else number
            if not number[0] and all(exponent > 0 and self._total[node] for node, exponent in product):
                del to[product]
        return to

    def _apply(self, operation: str, *arguments: Form) -> Form:
        a, b = arguments[0], arguments[-1]
        if operation == "add":
            return self.add(a, b) if len(a) >= len(b) else self.add(b, a)
        if operation in ("subtract", "negate"):
            return self.add(a if operation == "subtract" else {}, {key: negated(value) for key, value in b.items()})
        if operation == "multiply":
            return self._multiply(a, b)
        if operation == "divide":
            return self._multiply(a, self._reciprocal(b))
        if operation == "square":
            return self._power(a, 2)
        if operation == "whole_power" and isinstance(exponent := b.get((), ZERO)[0], int) and exponent:
            return self._power(a if exponent > 0 else self._reciprocal(a), abs(exponent))
        if operation == "power" and not b:
            return self.add({(): ONE}, a, ZERO)
        return self._function(operation, arguments)

    def _function(self, operation: str, arguments: tuple[Form, ...]) -> Form:
        constants = [constant_of(form) for form in arguments]
        base = constants[0]
        if None not in constants:
            value = self.numbers.function(operation, tuple(number for number in constants if number))
            if value is not None:
                return self.add({}, {(): value})
        elif operation in ("floor", "ceil") and self.is_stepwise(arguments[0]):
            # A third of a whole number may be whole, but a product with the float beside 1/3 cannot show that.
            if 1 < (factor := math.lcm(*(size.denominator for size, _ in arguments[0].values()))) < 2**53:
                parts = self.of_form(self.add({}, arguments[0], (factor, 0))), self.of_form({(): (factor, 0)})
                arguments = ({((self.node(ModelNode("divide", parts)), 1),): ONE},)
        elif operation == "power" and base and (logarithm := self.numbers.function("log", (base,))):
            if not self.is_stepwise(arguments[1]):
                return self._function("exp", (self.add({}, arguments[1], logarithm),))
        elif operation in ("sin", "cos", "abs"):
            sign, form = self.upright(arguments[0])
            return {((self.node(ModelNode(operation, (self.of_form(form),))), 1),): sign if operation == "sin" else ONE}
        return {((self.node(ModelNode(operation, tuple(map(self.of_form, arguments)))), 1),): ONE}

    def upright(self, form: Form) -> tuple[Number, Form]:
        """A sign and a form, such that x - y and y - x have the same form."""
        if form and form[max(form)][0] < 0:
            return negated(ONE), {product: negated(number) for product, number in form.items()}
        return ONE, form

    def _single(self, form: Form) -> tuple[Monomial, Number]:
        """The form as one term."""
        if len(form) == 1 and len(product := next(iter(form))) < _MOST_FACTORS:
            return product, form[product]
        sign, form = self.upright(form)
        return ((self.of_form(form), 1),), sign

    def _multiply(self, a: Form, b: Form) -> Form:
        for one, other in ((a, b), (b, a)):
            if (number := constant_of(one)) is not None:
                return self.add({}, other, number)
        for one, other in ((a, b), (b, a)):
            if len(one) == 1 < len(other) <= 3 and _stays_cubic(product := next(iter(one)), other):
                return self.add({}, {times(product, key): value for key, value in other.items()}, one[product])
        if self._is_expanded(a, b):
            total: Form = {}
            for product, number in a.items():
                self.add(total, {times(product, key): value for key, value in b.items()}, number)
            return total
        (left, x), (right, y) = self._single(a), self._single(b)
        product, number = times(left, right), self.numbers.multiply(x, y)
        for node, exponent in product:
            if exponent == -1:
                product, number = self._saturated(product, number, node)
        return {product: number}

    def _is_expanded(self, a: Form, b: Form) -> bool:
        """Terms with a pole stay together, since apart they would have the pole many times."""
        if not self.expands or not 1 < len(a) * len(b) <= _MOST_TERMS_EXPANDED:
            return False
        return all(0 < exponent <= _MOST_FACTORS for form in (a, b) for key in form for _, exponent in key)

    def _saturated(self, product: Monomial, number: Number, bottom: int) -> tuple[Monomial, Number]:
        """Takes z/(z + k) out of a product as one node, since as a quotient of two its range is far too wide."""
        term, factors = self.terms[bottom], dict(product)
        if term.operation != "sum" or len(term.children) != 1 or len(factors) < len(product):
            return product, number
        (z,), inverse = term.children, self.numbers.reciprocal(term.coefficients[0])
        needed = self._factors.get(z, ((z, 1),))
        if not inverse or not self.numbers.reciprocal(term.constant):
            return product, number
        if not all(0 < exponent <= factors.get(node, 0) for node, exponent in needed):
            return product, number
        for node, exponent in (*needed, (bottom, -1)):
            factors[node] -= exponent
        offset = self.node(ModelNode("constant", constant=self.numbers.multiply(term.constant, inverse)))
        rest = tuple(factor for factor in factors.items() if factor[1])
        return times(rest, ((self.node(ModelNode("saturation", (z, offset))), 1),)), self.numbers.multiply(
            number, inverse
        )

    def _reciprocal(self, form: Form) -> Form:
        product, number = self._single(form)
        inverse = self.numbers.reciprocal(number)
        if inverse is None or any(exponent < 0 for _, exponent in product):
            return {((self.of_form(form), -1),): ONE}
        return {tuple((node, -exponent) for node, exponent in product): inverse}

    def _power(self, form: Form, whole: int) -> Form:
        if whole == 2 and self._is_expanded(form, form):
            return self._multiply(form, form)
        product, number = self._single(form)
        if any(abs(exponent) * whole > _LARGEST_EXPONENT for _, exponent in product):
            product, number = ((self.of_form(form), 1),), ONE
        raised = number
        for bit in f"{whole:b}"[1:]:
            raised = self.numbers.multiply(self.numbers.multiply(raised, raised), number if bit == "1" else ONE)
        return {tuple((node, exponent * whole) for node, exponent in product): raised}

    def of_product(self, product: Monomial) -> int:
        if len(product) == 1 and product[0][1] == 1:
            return product[0][0]
        if product not in self._products:
            top, bottom = (
                self._chain([(node, sign * exponent) for node, exponent in product if sign * exponent > 0])
                for sign in (1, -1)
            )
            self._products[product] = (
                self.node(ModelNode("divide" if top else "reciprocal", top + bottom)) if bottom else top[0]
            )
            self._factors[self._products[product]] = product
        return self._products[product]

    def _chain(self, factors: list[tuple[int, int]]) -> tuple[int, ...]:
        def raised(node: int, exponent: int) -> int:
            if exponent <= 2:
                return node if exponent == 1 else self.node(ModelNode("square", (node,)))
            return self.node(ModelNode("whole_power", (node, self.node(ModelNode("constant", constant=(exponent, 0))))))

        nodes = [raised(*factor) for factor in factors]
        return (reduce(lambda a, b: self.node(ModelNode("multiply", (a, b))), nodes),) if nodes else ()

    def of_form(self, form: Form, shared: Container[Monomial] = ()) -> int:
        """The form's node. Its powers of one node are taken together, as a cubic."""
        if len(form) == 1 and ONE in form.values() and () not in form:
            return self.of_product(*form)
        constant = form.get((), ZERO)
        terms: dict[int, Number] = {}
        powers: dict[int, list[Number]] = {}

        def put(node: int, number: Number) -> None:
            """Different products may have one node. The later term then gets a node of its own."""
            while node in terms:
                node, number = self.node(ModelNode("sum", (node,), (number,))), ONE
            terms[node] = number

        for product, number in form.items():
            if not product:
                continue
            if self.numbers.as_float(number) is None:
                factor = self.node(ModelNode("constant", constant=number))
                put(self.node(ModelNode("multiply", (factor, self.of_product(product)))), ONE)
            elif len(product) == 1 and 0 < product[0][1] <= 3 and number[0]:
                powers.setdefault(product[0][0], [ZERO] * 3)[product[0][1] - 1] = number
            else:
                put(self.of_product(product), number)
        for base, numbers in powers.items():
            put(*self._polynomial(base, numbers, shared))
        if not terms:
            return self.node(ModelNode("constant", constant=constant))
        children = tuple(sorted(terms))
        if len(terms) == 1 and terms[children[0]] == ONE and constant == ZERO:
            return children[0]
        return self.node(ModelNode("sum", children, tuple(map(terms.__getitem__, children)), constant))

    def _polynomial(self, base: int, numbers: list[Number], shared: Container[Monomial]) -> tuple[int, Number]:
        """A cubic whose one curved term is `shared` keeps that as a child, for the relaxation to see."""
        degrees = [degree for degree, number in enumerate(numbers, 1) if number[0]]
        highest = ((base, degrees[-1]),)
        if len(degrees) == 1:
            return self.of_product(highest), numbers[degrees[0] - 1]
        children = [base] * 3
        if degrees[-2] == 1 and highest in shared:
            children[degrees[-1] - 1] = self.of_product(highest)
        return self.node(ModelNode("cubic", tuple(children), tuple(numbers))), ONE


def constant_of(form: Form) -> Number | None:
    return form.get((), ZERO) if len(form) <= (() in form) else None


def _stays_cubic(product: Monomial, form: Form) -> bool:
    """Whether this is a power of x times a polynomial in x, with a degree of three at most."""
    if len(product) != 1 or product[0][1] < 0:
        return False
    base, room = product[0][0], 3 - product[0][1]
    return all(not key or (len(key) == 1 and key[0][0] == base and 0 < key[0][1] <= room) for key in form)
