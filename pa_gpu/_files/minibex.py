"""Reads IBEX's Minibex format: constants, variables, functions and constraints."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from pathlib import Path

import numpy as np

from .._errors import suggestion
from .._expression import graph
from .._expression.graph import Node
from .._language.parser import MOST_NESTING, SUM
from .._language.tokens import ParseError, Token, tokenize
from .._memory import without_collections
from .._problem.problem import Problem
from .._problem.relations import Relation, Symbolic
from .._problem.variables import Variable
from . import minibex_values as values
from .minibex_expressions import MOST_ITEMS, Function, MinibexParser
from .text import error_at

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/|/\*", re.DOTALL)
_KEYWORDS = frozenset({"constants", "variables", "function", "minimize", "constraints", "end", "for", "return", "in"})


def read_minibex(path: Path, text: str) -> Problem:
    return _bounded(_read(path, text))


@without_collections()
def _read(path: Path, text: str) -> Problem:
    def blank(comment: re.Match[str]) -> str:
        if comment[0] == "/*":
            raise ParseError("this comment is never closed.", comment.start())
        return re.sub(r"[^\n]", " ", comment[0])

    reader = None
    try:
        reader = _Reader(_COMMENT.sub(blank, text))
        return reader.problem()
    except ParseError as error:
        raise error_at(path, text, error.position, error.cause) from None
    except (values.ShapeError, RecursionError) as error:
        cause = str(error) if isinstance(error, values.ShapeError) else "this is nested too deeply."
        raise error_at(path, text, reader.tokens[reader.position - 1].start if reader else 0, cause) from None


class _Reader(MinibexParser):
    def __init__(self, text: str) -> None:
        tokens = [
            token._replace(kind="symbol", text=token.text.lower()) if token.text.lower() in _KEYWORDS else token
            for token in tokenize(text)
        ]
        super().__init__(tokens)
        self._text = text
        self._constants: dict[str, Node] = {}
        self._variables: dict[str, Variable] = {}
        self._relations: dict[str, Relation] = {}
        self._objective: Node | None = None

    def problem(self) -> Problem:
        while not self.accept("constraints"):
            if self._objective and self.token.kind == "end":
                return Problem({}, self._variables, None, objective=self._objective)
            if self.accept("constants"):
                self._declarations(self._constant)
            elif self.accept("variables"):
                self._declarations(self._variable)
            elif self.accept("function"):
                self._function()
            elif not self._objective and self.accept("minimize"):
                self._read_objective()
            else:
                raise self.unexpected("Constants, Variables, function, Minimize or Constraints")
        self._constraints(0)
        self.accept(";")
        if self.token.kind != "end":
            raise self.unexpected("the end of the file")
        return Problem(self._relations, self._variables, None, objective=self._objective)

    def _read_objective(self) -> None:
        start, entries = self.token.start, values.entries(self.expression(SUM))
        if entries.size != 1 or entries.flat[0].logical:
            raise ParseError("the objective must be one number.", start)
        self._objective = entries.flat[0]
        self.accept(";")

    def _dimensions(self) -> tuple[int, ...]:
        lengths = []
        while self.accept("["):
            lengths.append(self.whole_number(self.expression(SUM)))
            if len(lengths) > 3 or lengths[-1] < 1 or math.prod(lengths) > MOST_ITEMS:
                raise values.ShapeError(f"an array has up to three axes, and from 1 to {MOST_ITEMS:,} entries.")
            self.expect("]")
        return tuple(lengths)

    def _declarations(self, declare: Callable[[Token, tuple[int, ...]], None]) -> None:
        # A star marks a constant that IBEX's own programs may change.
        while self.token.kind == "name" or (declare == self._constant and self.accept("*")):
            declare(self.new_name(), self._dimensions())
            if not (self.accept(";") or self.accept(",") or self.token.text in _KEYWORDS):
                raise self.unexpected("';'")

    def _filled(self, dimensions: tuple[int, ...]) -> np.ndarray:
        """The value that comes next, with a scalar repeated to fill the declared size."""
        given, shape = values.entries(self.expression(SUM)), (*dimensions, 1, 1)[: max(len(dimensions), 2)]
        if given.size > 1 and dimensions and given.shape != shape:
            raise values.ShapeError(f"this value's size is {given.shape}, and the declared size {shape}.")
        return np.broadcast_to(given, shape) if dimensions else given

    def _constant(self, name: Token, dimensions: tuple[int, ...]) -> None:
        if not (self.accept("==") or self.accept("in")):
            raise self.unexpected("'=' or 'in'")
        entries = self._filled(dimensions)
        for entry in set(entries.flat):
            self.bounds(entry)
        if entries.size > 1 and len(set(entries.flat)) == 1:
            # One interval that fills an array stands for a number of its own in each entry.
            ends = self.intervals.ends(entries.flat[0])
            entries = np.frompyfunc(lambda _: self.intervals.make(*ends), 1, 1)(entries)
        self.scope[name.text] = self._constants[name.text] = values.value(entries)

    @staticmethod
    def _unknowns(name: str, dimensions: tuple[int, ...]) -> np.ndarray:
        """x(3) is named x_3, and x(1, 2) x_1_2."""
        nodes = [graph.variable("_".join([name, *(str(at + 1) for at in index)])) for index in np.ndindex(dimensions)]
        return np.array(nodes, object).reshape((*dimensions, 1, 1)[: max(len(dimensions), 2)])

    def _variable(self, name: Token, dimensions: tuple[int, ...]) -> None:
        unknowns = self._unknowns(name.text, dimensions)
        ranges = self._filled(dimensions) if self.accept("in") else values.entries(graph.between(-math.inf, math.inf))
        if ranges.size > 1 and not dimensions:
            raise values.ShapeError(f"{name.text} is a scalar, and its range is not.")
        range_of = cache(self._range)
        for unknown, bounds in zip(unknowns.flat, np.broadcast_to(ranges, unknowns.shape).flat):
            if unknown.value in self._variables:
                raise ParseError(f"two variables would both be named {unknown.value}.", name.start)
            self._variables[unknown.value] = range_of(bounds)
        self.scope[name.text] = values.value(unknowns)

    def _range(self, interval: Node) -> Variable:
        self.bounds(interval)
        (low, inner_low), (inner_high, high) = map(self.bounds, self.intervals.ends(interval))
        inner = low if low == -math.inf else inner_low, high if high == math.inf else inner_high
        return Variable(low, high, inner=inner)

    def _function(self) -> None:
        """A function sees the constants and its own parameters, and is inlined where it is called."""
        name, outer = self.new_name(), dict(self.scope)
        parameters: list[Node] = []
        self.scope.clear()
        self.expect("(")
        while not parameters or self.accept(","):
            parameter = self.new_name().text
            parameters.append(values.value(self._unknowns(f"#{parameter}", self._dimensions())))
            self.scope[parameter] = parameters[-1]
        self.expect(")")
        self.scope |= {**self._constants, **self.scope}
        while not self.accept("return"):
            self._assignment()
            self.expect(";")
        self.defined[name.text] = Function(parameters, self.expression(SUM))
        self.accept(";")
        self.expect("end")
        self.scope.clear()
        self.scope |= outer

    def _assignment(self) -> None:
        if self.token.kind != "name":
            raise self.unexpected("an assignment or 'return'")
        name = self.advance().text
        self.expect("==")
        self.scope[name] = self.expression(SUM)

    def _constraints(self, depth: int) -> None:
        while not self.accept("end"):
            if self.token.kind == "end":
                raise self.unexpected("'end'")
            if self.accept("for"):
                self._loop(depth + 1)
            elif self._is_assignment():
                self._named_expression()
            elif not self.accept(";"):
                self._constraint()

    def _is_assignment(self) -> bool:
        """Whether a name that means nothing yet is followed by `=`. After that, `name = ...` is an equation."""
        kind, word, _ = self.token
        if kind != "name" or word in self.scope or word in self.defined or word.lower() in ("pi", "oo"):
            return False
        return self.tokens[self.position + 1].text == "==" and (word != "e" or self._mentions["e"] > 1)

    @cached_property
    def _mentions(self) -> Counter[str]:
        return Counter(token.text for token in self.tokens)

    def _named_expression(self) -> None:
        """A name that is never used is more likely a misspelt variable, whose equation would be lost."""
        name = self.token
        if self._mentions[name.text] == 1:
            near = suggestion(name.text, list(self.scope))
            cause = f"{name.text!r} is not a declared variable or constant, nor is it used later.{near}"
            raise ParseError(cause, name.start)
        self._assignment()
        if self.token.text not in (";", "end"):
            raise self.unexpected("';'")

    def _condition_here(self) -> Node:
        if self.token.text == "integer" and "integer" not in self.scope and "integer" not in self.defined:
            self.advance()
            self.expect("(")
            node = self._number(self.expression(), self.token)
            self.expect(")")
            if all(entry.operation == "variable" for entry in values.entries(node).flat):
                names = [entry.value for entry in values.entries(node).flat]
                whole = {name: self._variables[name].as_integer() for name in names}
                if all(one.low <= one.high and one.inner == one[:2] for one in whole.values()):
                    self._variables |= whole
                    return graph.TRUE
            waves = values.each(partial(graph.apply, "sin"), self.combine("multiply", graph.PI, node))
            return self.compare("==", waves, graph.ZERO)
        node = self.expression()
        if self.accept("in"):
            ranges = self.expression(SUM)
            for interval in set(values.entries(ranges).flat):
                self.bounds(interval)
            node = graph.all_of(values.entries(values.each(self.intervals.within, node, ranges)).flat)
        return node

    def _constraint(self) -> None:
        start, node = self.token.start, self._condition_here()
        if not node.logical:
            raise self.unexpected("'=', '<=' or '>='")
        if self.token.text not in (";", "end"):
            raise self.unexpected("';'")
        if node is graph.TRUE and self._text.startswith("integer", start):
            return
        text = " ".join(self._text[start : self.token.start].split())
        for part in graph.conjuncts(node) if node.operation == "both" else (node,):
            self._relations[f"R{len(self._relations) + 1}"] = Symbolic(text, part)

    def _loop(self, depth: int) -> None:
        if depth > MOST_NESTING:
            raise ParseError(f"loops may nest {MOST_NESTING} deep.", self.token.start)
        for _ in self.turns(";", "for", "end"):
            self._constraints(depth)


def _bounded(problem: Problem) -> Problem:
    """The problem with finite bounds for infinite ones wherever the constraints give them, so that it can be drawn."""
    if problem.objective or all(
        math.isfinite(one.low) and math.isfinite(one.high) for one in problem.variables.values()
    ):
        return problem
    from .._search.roots import first_bounds

    box, variables = first_bounds(problem), dict(problem.variables)
    for row, (name, variable) in enumerate(problem.variables.items()):
        # With no solution anywhere, any finite part of the range will do.
        least, most = box[row].tolist() if box is not None else (min(max(variable.low, 0.0), variable.high),) * 2
        if math.isfinite(margin := 1e-3 * (most - least) + 1e-6 * max(abs(least), abs(most), 1e-3)):
            ends = {"low": least - margin, "high": most + margin}
            variables[name] = variable._replace(
                **{end: ends[end] for end in ends if math.isinf(getattr(variable, end))}
            )
    return replace(problem, variables=variables)
