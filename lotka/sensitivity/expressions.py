"""The derivative of any expression in the notation, under a change in the model.

The expression is built as a function of the parameter θ, and differentiated by Leibniz's rule like
one that was typed. A schedule is the formula in θ that the `Change` gives. A quantity with a fast
route in `Response` has its value and its slope, and any other stands for its definition.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from lotka.errors import UndefinedError
from lotka.evaluation import translate
from lotka.evaluation.jumps import Jumps
from lotka.evaluation.kinks import derivative_at
from lotka.evaluation.provisos import provided
from lotka.evaluation.translator import Translator
from lotka.notation.meanings import quantity_of
from lotka.notation.numeric import CONSTANTS
from lotka.notation.quantities import Quantity, find
from lotka.notation.requests import request_of
from lotka.notation.scopes import substituted
from lotka.notation.syntax import Call, Name, Node
from lotka.numerics.arithmetic.precision import bits_for
from lotka.numerics.bounds.zeros import Undecided
from lotka.numerics.derivatives.marks import unmarked
from lotka.numerics.derivatives.sides import bounds
from lotka.numerics.domains.requirements import Condition, Formula
from lotka.numerics.expressions.expr import ZERO, Expr
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose, substitute
from lotka.numerics.integration.calculus import planning
from lotka.numerics.nested.integrals import Integral
from lotka.numerics.nested.resolution import Resolver
from lotka.sensitivity.families import THETA
from lotka.sensitivity.first_order import first_order
from lotka.sensitivity.impulses import sifted
from lotka.sensitivity.response import Response, has_fast_route
from lotka.stable.assembly import Assembly


def as_named(assembly: Assembly, of: object) -> tuple[object, dict[str, Expr]]:
    """The expression, and the parameters that it may use. A lone word may be any spelling."""
    row = find(of) if isinstance(of, str) else None
    if row and not row.variable and (has_fast_route(row) or of not in assembly.names):
        return row.name, {}
    return of, {
        name: x for name, x in assembly.names.items() if not x.free and name not in CONSTANTS
    }


class Target:
    """What is to be differentiated: a quantity's name, or any expression, on one model.

    Attributes:
        value: Its lazy real.
        fast: Its row of the table, if it is a single quantity with a fast route.
    """

    def __init__(self, assembly: Assembly, of: object) -> None:
        row = find(of) if isinstance(of, str) else None
        self.fast = row if row and has_fast_route(row) else None
        expression, self._names = as_named(assembly, of)
        self._bits = bits_for(assembly.given.digits)
        self._tree = request_of(expression, self._names, {}, (), None)[0]
        self.value = translate(expression, assembly.curves, self._names, {}, assembly.given.digits)

    def slope(self, response: Response) -> Expr:
        """Its derivative, which exists only if its value does."""
        if self.fast:
            return response.slope(self.fast, self._existing_value())
        return self._by_leibniz(response) + provided([self.value])

    def log_slope(self, response: Response) -> Expr:
        """Its derivative divided by its value."""
        if self.value == ZERO:
            name = self.fast.name if self.fast else "The expression"
            raise UndefinedError(f"{name} is 0, so it has no elasticity. Use its derivative.")
        if self.fast:
            return response.log_slope(self.fast, self._existing_value())
        return self.slope(response) / self.value

    def _existing_value(self) -> Expr:
        with planning():
            ball(self.value)  # it must exist, even if nothing changes it
        return self.value

    def _by_leibniz(self, response: Response) -> Expr:
        change = response.change
        jumps = Jumps(change.vitals, self._bits)
        names = self._names | {name: THETA for name in self._names if name == change.parameter}
        own = frozenset(names)
        function = _Changing(names, change.vitals, jumps, own, own, response=response).build(
            self._tree
        )
        jumps.require_steady(function, THETA, change.point)
        slope = derivative_at(function, THETA, 1, change.point, change.sides)

        def prepare(resolver: Resolver, whole: Integral) -> Expr | None:
            return sifted(resolver, whole) or jumps.counted(resolver, whole)

        return unmarked(Resolver(self._bits, prepare, {}).resolve(slope))


@dataclass(frozen=True)
class _Changing(Translator):
    """Builds an expression on the changing model, as a function of `THETA`."""

    response: Response = field(kw_only=True)

    def require(self, conditions: Iterable[Condition]) -> None:
        """Nothing, since `Target.value` has answered for them."""

    def other_name(self, tree: Name) -> Expr:
        change, row = self.response.change, quantity_of(tree, self.own, reported=True)
        if row is None or self.infinity(tree):
            return super().other_name(tree)
        if has_fast_route(row):
            value = Translator({}, self.vitals, self.jumps, frozenset()).build(tree)
            return first_order(change.point, value, self.response.slope(row, value))
        return self._by_definition(row.tree, {}) if row.definition else change.given(row.name)

    def other_call(self, tree: Call, known: Iterable[str] = ()) -> Expr:
        if (row := quantity_of(tree, self.own)) is None:
            return super().other_call(tree, known)
        if self.infinity(tree.arguments[0]):
            raise Undecided(f"{row.name}(oo) is a limit. Write it as an integral, or take an age")
        age = self.build(tree.arguments[0])
        if row.definition:
            return self._by_definition(row.tree, {row.variable: age})
        changing = compose(self._schedule(row), age)
        if not age.free:  # At the very end of a schedule, its formula may take the other side.
            self.response.change.require_steady_at(age)
            now = substitute(changing, {THETA: self.response.change.point})
            low, high = bounds(now - super().other_call(tree, known))
            if not low <= 0 <= high:
                raise Undecided(f"{row.name} is taken at an age at which it ends")
        return changing

    def _schedule(self, row: Quantity) -> Expr:
        """With the marks of the drops. Those that move are counted by Leibniz's rule instead."""
        change = self.response.change
        curve = change.given(row.name)
        if row.name == "mu":
            if self.integrals:
                change.require_steady_drops()
            return curve + self.jumps.sudden
        return curve * self.jumps.alive if row.name == "p" and not change.drops else curve

    def _by_definition(self, definition: Node, ages: Mapping[str, Expr]) -> Expr:
        """A change may bring births after the last fertile age, and those count too."""
        return super()._by_definition(substituted(definition, {"beta": Name("oo")}), ages)

    def _derivative(self, tree: Call) -> Expr:
        if self.integrals:
            self.response.change.require_no_new_jump()
        return super()._derivative(tree)

    def _in_better_order(self, whole: Integral, conditions: Sequence[Condition]) -> Formula:
        return Formula(whole, conditions)
