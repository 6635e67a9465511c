"""From the syntax tree of the notation to expressions in a model's curves and numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from lotka.errors import InputError, UndefinedError, suggest
from lotka.evaluation.drops import Drop, drops_of
from lotka.evaluation.jumps import Jumps
from lotka.evaluation.kinks import derivative_at, existence
from lotka.notation import reserved
from lotka.notation.grammar import MAX_ORDER
from lotka.notation.meanings import quantity_of
from lotka.notation.numeric import Builder
from lotka.notation.quantities import QUANTITIES, Quantity
from lotka.notation.scopes import binding, outermost, substituted
from lotka.notation.syntax import Call, Name, Node, Number, walk
from lotka.numerics.arithmetic.exact import brief
from lotka.numerics.arithmetic.precision import current_bits
from lotka.numerics.domains.reordering import inner_factor, reordered
from lotka.numerics.domains.requirements import (
    Condition,
    Formula,
    Must,
    Range,
    finite,
    not_negative,
    not_zero,
)
from lotka.numerics.expressions import expr
from lotka.numerics.expressions.expr import Expr, Variable
from lotka.numerics.expressions.rewriting import compose, nodes, substitute
from lotka.numerics.integration.calculus import limit_at_infinity, planning, value_at
from lotka.numerics.nested.integrals import MINUS_INFINITY, PLUS_INFINITY, Integral, integral_of
from lotka.numerics.nested.resolution import Resolver
from lotka.stable.vitals import Vitals

_MOST_INTEGRALS = 6

_MULTIPLES_OF_P = {"p", "phi", "d", "c_r", "c_0"}
_ZERO_BEFORE_BIRTH = {"m", "m_0", "phi"}
_OF_THE_LIVING = {"mu", "e"}
_GIVEN = {"alpha", "beta", "p", "mu", "m", "n"}


@dataclass(frozen=True)
class Translator(Builder):
    """Adds the notation, integrals and derivatives to plain formulas."""

    vitals: Vitals
    jumps: Jumps
    parameters: frozenset[str]
    """Those names that stand for the model's own parameters."""
    own: frozenset[str] = frozenset()
    """The user's names, to which the field's names give way."""
    integrals: int = 0
    derivatives: int = 0
    points: tuple[tuple[Variable, Expr], ...] = ()
    """Where each of the enclosing derivatives is taken."""

    def naming(self, names: Mapping[str, Expr]) -> Translator:
        """The translator for a scope in which these names are bound."""
        return replace(self, names={**self.names, **names}, parameters=self.parameters - {*names})

    def infinity(self, tree: Node) -> int:
        if tree == Name("beta") and "beta" not in self.names:
            return int(isinstance(self.vitals.beta, float))
        return super().infinity(tree)

    def other_name(self, tree: Name) -> Expr:
        name = tree.name
        if self.infinity(tree):
            raise UndefinedError(f"{name} is infinite, so it can only be a limit of integration.")
        if row := quantity_of(tree, self.own, reported=True):
            if not row.route:
                return self._by_definition(row.tree, {})
            value = getattr(self.vitals, row.route)
            return self._existing(value if isinstance(value, Expr) else expr.Number(value))
        reserved.reject_near_miss(name)
        name = name.partition("#")[0]
        raise InputError(
            f"{name} has no value.{suggest(name, QUANTITIES) if len(name) > 2 else ''} "
            f"Give it one: {name}=... in evaluate, or --set {name}=... on the command line."
        )

    def other_call(self, tree: Call, known: Iterable[str] = ()) -> Expr:
        forms = {"Integral": self._integral, "Derivative": self._derivative, "Subs": self._subs}
        if tree.name in forms:
            return forms[tree.name](tree)
        row = quantity_of(tree, self.own)
        if row is None:
            reserved.reject_near_miss(tree.name)
            return super().other_call(tree, [x.name for x in QUANTITIES.values() if x.variable])
        if len(tree.arguments) != 1:
            raise InputError(f"{tree.name} takes one age, not {len(tree.arguments)} arguments.")
        if not self.vitals.continuous:
            raise InputError(
                f"The {self.vitals.method} method is a rule for sums, so it has no function "
                f"{tree.name}(a). Use the constant or smooth method."
            )
        if self.infinity(tree.arguments[0]) > 0:
            if not row.route:
                return self._by_definition(substituted(row.tree, {row.variable: Name("oo")}), {})
            return self._existing(limit_at_infinity(getattr(self.vitals, row.route)))
        age = self.build(tree.arguments[0])
        if not row.route:
            return self._by_definition(row.tree, {row.variable: age})
        curve = self._marked(row)
        if age.free:
            self.require(self._domain(row.name, curve, age))
            return compose(curve, age)
        if not isinstance(age, expr.Number):
            return self._existing(compose(curve, age))
        if row.name in ("mu", "d"):
            self._require_no_drop(row.name, age)
        if row.name == "e" and age.value >= 0:
            return self._existing(self.vitals.life_expectancy(age.value))
        side = -1 if self.vitals.is_last_fertile_age(age.value) else 1
        return self._existing(value_at(curve, age.value, side))

    def _by_definition(self, definition: Node, ages: Mapping[str, Expr]) -> Expr:
        """A quantity with no fast route. None of the user's names reaches into its definition."""
        return replace(self, names=ages, parameters=frozenset(), own=frozenset()).build(definition)

    def _marked(self, row: Quantity) -> Expr:
        """A function of age, with the marks by which `Jumps` counts sudden deaths."""
        curve: Expr = getattr(self.vitals, row.route)
        if row.name == "mu":
            return curve + self.jumps.sudden
        if row.name == "v":
            return curve / self.jumps.divisor
        if row.name == "d":
            curve += self.jumps.sudden * self.vitals.p
        if row.name == "e" and any(x.first < self.vitals.last_age for x in self._drops()):
            return curve / self.jumps.alive
        return curve * self.jumps.alive if row.name in _MULTIPLES_OF_P else curve

    def _drops(self) -> list[Drop]:
        """Those that are not mere rounding."""
        return [x for x in drops_of(self.vitals, current_bits() + 256) if x.slight is None]

    def _require_no_drop(self, name: str, age: expr.Number) -> None:
        if any(drop.first == age.value == drop.last for drop in self._drops()):
            raise UndefinedError(
                f"Survival drops at once at age {brief(age.value)}, so {name} has no value there."
            )

    def _domain(self, name: str, curve: Expr, age: Expr) -> Iterator[Condition]:
        """What must hold for one of the model's curves to have a value."""
        yield finite(self.vitals.r if name == "v" else expr.split_constant(curve)[0])
        if name == "e":
            yield finite(self.vitals.e0)
        if name not in _ZERO_BEFORE_BIRTH:
            yield not_negative(age, f"takes {name} at a negative age")
        if name in _OF_THE_LIVING:
            alive = expr.where_zero(self.vitals.p, expr.ZERO, expr.ONE)
            yield not_zero(compose(alive, age), f"takes {name} at an age that nobody reaches")

    def _existing(self, part: Expr) -> Expr:
        """A part that must exist, though it may yet cancel: e0/e0 is not 1 if life is endless."""
        self.require([finite(part)])
        return part

    def _integral(self, tree: Call) -> Expr:
        body, name, (lower, upper) = outermost(tree)
        if self.integrals == _MOST_INTEGRALS:
            raise InputError(f"Integrals may be nested {_MOST_INTEGRALS} deep.")
        self._require_independent(name, body)
        variable = Variable(name)
        scope = replace(self.naming({name: variable}), integrals=self.integrals + 1)
        integrand = scope.formula(body)
        ages = Range(variable, self._limit(lower), self._limit(upper))
        whole, conditions = integral_of(integrand.value, *ages), integrand.conditions
        if isinstance(whole, Integral):
            whole, conditions = self._in_better_order(whole, conditions)
        if ages.lower != ages.upper:
            self.require(condition.within(ages) for condition in conditions)
        return self._existing(whole)

    def _in_better_order(self, whole: Integral, conditions: Sequence[Condition]) -> Formula:
        """If the order changes, the old inner integral converges as soon as the whole does."""
        typed = Formula(whole, conditions)
        marks = (node for node in nodes(whole) if isinstance(node, expr.Apply) and node.free)
        if (inner := inner_factor(whole)) is None or any(
            self.jumps.unmarked(mark) == expr.ZERO for mark in marks
        ):
            return typed
        plain = self.jumps.unmarked(whole)
        if not isinstance(plain, Integral) or (plain_inner := inner_factor(plain)) is None:
            return typed
        with planning():
            better = reordered(plain, plain_inner, Resolver(current_bits(), lambda *_: None, {}))
        if better is None:
            return typed
        others = [
            condition
            for condition in conditions
            if condition.must is not Must.BE_FINITE or inner not in nodes(condition.subject)
        ]
        return Formula(better, others)

    def _limit(self, tree: Node) -> Expr:
        sign = self.infinity(tree)
        return self.build(tree) if not sign else PLUS_INFINITY if sign > 0 else MINUS_INFINITY

    def _derivative(self, tree: Call) -> Expr:
        body, name, (order,) = outermost(tree)
        assert isinstance(order, Number)
        count = int(order.value)
        if self.derivatives + count > MAX_ORDER:
            raise InputError(f"Derivatives may be of order {MAX_ORDER} at most.")
        self._require_independent(name, body)
        variable = Variable(name)
        scope = replace(self.naming({name: variable}), derivatives=self.derivatives + count)
        point, outer = self.build(Name(name)), dict(self.points)
        scope = replace(scope, points=(*self.points, (variable, substitute(point, outer))))
        function = scope.formula(body)
        self.require(condition.at({variable: point}) for condition in function.conditions)
        self.jumps.require_steady(function.value, variable, point)
        if outer and function.value.branching:  # the outer derivatives will not see its jumps
            there, place = (substitute(x, outer) for x in (function.value, point))
            self._existing(existence(there, variable, count, place))
        slope = derivative_at(function.value, variable, count, point)
        return slope if slope.free else self._existing(slope)

    def _require_independent(self, name: str, body: Node) -> None:
        """Refuse to vary a name on which another in the body may depend out of sight."""
        used = {
            row
            for node in walk(body)
            if (row := quantity_of(node, self.own, reported=True))
            and (row.variable or row.name not in (name, *self.names))
        }
        if name in self.parameters and used:
            raise InputError(
                f"{name} is a parameter of the model, so it cannot vary here. Use "
                f"model.sensitivity({name!r}) or model.replace, or choose another name."
            )
        if name not in self.names and quantity_of(Name(name), reported=True):
            hidden = [row.name for row in used if _may_vary(row, name)]
            if hidden:
                raise InputError(
                    f"It is unclear whether {min(hidden)} varies with {name}. Write out its "
                    f"definition with a new name in place of {name}."
                )

    def _subs(self, tree: Call) -> Expr:
        scope = binding(tree)
        assert scope is not None
        body, names, points = scope
        for name in names:
            self._require_independent(name, body)
        return self.naming(dict(zip(names, map(self.build, points), strict=True))).build(body)


def _may_vary(row: Quantity, name: str) -> bool:
    """Whether a quantity could be thought to change with the number of this name."""
    if name == "r":
        return "r" in row.rests_on
    is_schedule = row.variable and row.rests_on <= _GIVEN
    return not (is_schedule or row.name in _GIVEN)
