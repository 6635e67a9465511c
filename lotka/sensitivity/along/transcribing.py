"""From an expression in the notation to the `Recipe` of its value and of its parts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NoReturn

from lotka.evaluation.drops import drops_of
from lotka.evaluation.jumps import Jumps
from lotka.evaluation.translator import Translator
from lotka.notation.meanings import quantity_of
from lotka.notation.quantities import TO_COME
from lotka.notation.syntax import Call, Name, Node, parse
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.bounds.branches import restrict
from lotka.numerics.domains.requirements import Condition, Formula
from lotka.numerics.expressions.expr import (
    UNDEFINED,
    ZERO,
    Apply,
    Computed,
    Exp,
    Expr,
    Function,
    Number,
    Pieces,
    Variable,
    X,
    exp,
    if_nonnegative,
    pieces,
    split_constant,
    total,
)
from lotka.numerics.expressions.rewriting import (
    Recurse,
    compose,
    derivative,
    descend,
    nodes,
    rewrite,
    substitute,
)
from lotka.numerics.integration.calculus import planning, value_at
from lotka.numerics.nested.integrals import PLUS_INFINITY, Integral
from lotka.numerics.nested.separation import separate
from lotka.sensitivity.along.recipe import LOG_P, Kind, Recipe, Step
from lotka.sensitivity.along.route import Ends, Group, Part, Route
from lotka.stable.vitals import BIRTH

_MU, _M, _N = Variable("mu"), Variable("m"), Variable("n")
_ROLE_OF = {LOG_P: "hazard", _MU: "hazard", _M: "fertility", _N: "population"}

_REDEFINED = {
    # Stable momentum needs no population, and neither it nor log(R0)/r need divide by r.
    "stable": f"b*e0*Integral(exp(-r*x)*{TO_COME}, (x, 0, beta))/A_0",
    "S2": "stable*Q",
    "generation_time": "Integral(phi(a)*Integral(exp(-r*x), (x, 0, a)), (a, 0, beta))"
    "*Integral(1/(1 + (R0 - 1)*u), (u, 0, 1))",
}


class NoRecipe(Exception):
    """The expression has a form that the steps cannot follow."""


def _no_recipe() -> NoReturn:
    raise NoRecipe


class _Curve(Function):
    """A curve of the recipe, while the age at which it is taken is still open."""

    name = "a schedule"

    def __init__(self, variable: Variable) -> None:
        self.variable = variable

    def derivative(self, *arguments: Expr) -> Expr:
        raise NoRecipe


class Transcript:
    """An expression's `value` and `parts` at any point of a route, as results of one `recipe`.

    While the expression is read, the numbers of the recipe pass for constants and its curves for
    functions, so that nested integrals separate as they do on a single model.
    """

    def __init__(self, route: Route, tree: Node, names: Mapping[str, Expr], bits: int) -> None:
        self.route, self.recipe, self._bits = route, Recipe(), bits
        self._functions: dict[Variable, _Curve] = {}
        self._numbers: dict[Expr, Expr] = {}
        self._points: dict[tuple[Variable, Fraction], Variable] = {}
        self._counts: dict[Variable, Group] = {}
        model, own = route.models[0], frozenset(names)
        reader = _Reader(names, model, Jumps(model, bits), own, own, transcript=self)
        self.value = self._plain(self._resolved(reader.build(tree), {}))

    # What the names mean

    def schedule(self, name: str, age: Expr) -> Expr:
        """p, mu, m or n at an age."""
        route = self.route
        if name == "n" and route.counts:
            return compose(self._cohorts, age) * self.schedule("p", age)
        if name == "mu" and age.free and any(drops_of(x, self._bits) for x in route.models):
            raise NoRecipe  # its integral would have to count the sudden deaths
        variable = {"p": LOG_P, "mu": _MU, "m": _M, "n": _N}[name]
        if variable not in self.recipe.inputs:
            ends: Ends = route.log_p if name == "p" else getattr(route, name)
            # On the path log p is never above 0, and the others are never below it.
            self.recipe.given(variable, ends, total(ends) * (-1 if name == "p" else 1))
        value = self._curve(variable)(age)
        return exp(value) if name == "p" else value

    @cached_property
    def r(self) -> Expr:
        """The root of Lotka's equation."""
        rate = Variable("r")
        body = self._plain(self.schedule("p", X) * self.schedule("m", X)) * exp(-rate * X)
        step = Step(Kind.ROOT, self._in_life(body, self.route.beta), BIRTH, self.route.beta)
        return self._hidden(self.recipe.add(step, rate))

    @cached_property
    def counts(self) -> list[Expr]:
        """The women in each group of two tables."""
        for group, ends in self.route.counts:
            self._counts[self.recipe.given(Variable("count"), ends)] = group
        return list(map(self._hidden, self._counts))

    @cached_property
    def _cohorts(self) -> Expr:
        """n/p: in each group of the tables, its women over the time lived in it."""
        groups = [group for group, _ in self.route.counts]
        p = self._plain(self.schedule("p", X))
        levels = [
            count / self._hidden(self.recipe.integral(p, *group))
            for count, group in zip(self.counts, groups, strict=True)
        ]
        starts, end = [start for start, _ in groups], groups[-1][1]
        if end >= self.route.last_age:
            return pieces(starts[1:], levels)
        return pieces([*starts[1:], Fraction(end)], [*levels, UNDEFINED])

    # From integrals to steps

    def _curve(self, variable: Variable) -> _Curve:
        return self._functions.setdefault(variable, _Curve(variable))

    def _hidden(self, number: Expr) -> Expr:
        """A constant that stands for a number of the recipe."""
        if not number.free:
            return number
        constant = Computed(_no_recipe, key=number)
        self._numbers[constant] = number
        return constant

    def _plain(self, expr: Expr) -> Expr:
        """A resolved function of `X`, in the variables of the recipe."""

        def rule(node: Expr, recurse: Recurse) -> Expr:
            if isinstance(node, Apply) and isinstance(node.function, _Curve):
                variable, (age,) = node.function.variable, node.children
                return variable if age is X else self._point(variable, age)
            plain = self._numbers.get(node) or descend(node, recurse)
            if isinstance(plain, Pieces) and plain.selector.free - {X}:
                raise NoRecipe  # it may change branch along the path
            if isinstance(plain, Apply) and any(x.free - {X} for x in plain.children[:-1]):
                raise NoRecipe  # only the last argument has a derivative
            return plain

        return rewrite(expr, rule)

    def _point(self, curve: Variable, age: Expr) -> Variable:
        """A schedule at one age, as an input of its own."""
        if not isinstance(age, Number) or curve not in _ROLE_OF or age.value < 0:
            raise NoRecipe
        if _ROLE_OF[curve] == "hazard" and age.value >= self.route.last_age:
            raise NoRecipe
        if (key := (curve, age.value)) not in self._points:
            values = (
                value_at(end, age.value, -1 if model.is_last_fertile_age(age.value) else 1)
                for end, model in zip(self.recipe.inputs[curve], self.route.models, strict=True)
            )
            self._points[key] = self.recipe.given(Variable(curve.name), Ends(*values))
        return self._points[key]

    def _resolved(self, expr: Expr, spans: Mapping[Expr, Group]) -> Expr:
        """With a step for each integral. `spans` has the range of each enclosing variable."""

        def rule(node: Expr, recurse: Recurse) -> Expr:
            if not isinstance(node, Integral):
                return descend(node, recurse)
            reach = [age for x in (node.lower, node.upper) for age in spans.get(x) or [_age(x)]]
            span = Fraction(min(reach)), max(reach)
            body = self._resolved(node.body, {**spans, node.variable: span})
            if (terms := separate(body, node.variable)) is None:
                raise NoRecipe
            return total(
                outer * self._between(substitute(inner, {node.variable: X}), node, span)
                for outer, inner in terms
            )

        return rewrite(expr, rule)

    def _between(self, integrand: Expr, limits: Integral, span: Group) -> Expr:
        """The integral of a function of `X`, between limits that stay within the span."""
        (low, high), lower, upper = span, limits.lower, limits.upper
        scale, rest = split_constant(integrand)
        body = self._in_life(self._plain(rest), high)

        def rest_of_span(limit: Expr, kind: Kind) -> Expr:
            """The integral over the ages of the span that lie above a limit, or below it."""
            if limit.free:
                running = self.recipe.add(Step(kind, body, low, high))
                return self._curve(running)(limit) if isinstance(running, Variable) else ZERO
            ages = (_age(limit), high) if kind is Kind.ABOVE else (low, _age(limit))
            if ages[0] >= ages[1]:
                return ZERO
            return self._hidden(self.recipe.integral(body, Fraction(ages[0]), ages[1]))

        kind = Kind.BELOW if upper.free else Kind.ABOVE
        between = rest_of_span(lower, kind) - rest_of_span(upper, kind)
        return scale * (between if kind is Kind.ABOVE else -between)

    def _in_life(self, body: Expr, upper: Limit) -> Expr:
        """The body, with p = 0 from the last age on."""
        last_age = self.route.last_age
        if upper <= last_age:
            return body

        def rule(node: Expr, recurse: Recurse) -> Expr:
            power = derivative(node.argument, LOG_P) if isinstance(node, Exp) else ZERO
            return ZERO if isinstance(power, Number) and power.value > 0 else descend(node, recurse)

        with planning():
            afterwards = rewrite(restrict(body, Fraction(last_age), upper), rule)
        if afterwards.free & {LOG_P, _MU} or UNDEFINED in nodes(afterwards):
            raise NoRecipe
        return if_nonnegative(X - Fraction(last_age), afterwards, body)

    # The parts

    @cached_property
    def parts(self) -> dict[Part, Expr]:
        """How fast each schedule in each age group changes the value. Those left out are 0."""
        route, recipe = self.route, self.recipe
        effects = recipe.sensitivities(self.value)
        terms: dict[Part, list[Expr]] = defaultdict(list)
        for curve in filter(effects.__contains__, _ROLE_OF):
            for place, term in enumerate(self._by_group(curve, effects[curve])):
                terms[_ROLE_OF[curve], place].append(term)
        for (curve, age), point in self._points.items():
            for place, group in enumerate(route.groups):
                if curve is LOG_P:
                    change = value_at(route.gap_from(group), age)
                else:
                    change = recipe.inputs[point].change * int(place == route.place_of(age))
                terms[_ROLE_OF[curve], place].append(effects[point] * change)
        for count, counted in self._counts.items():
            for place, share in enumerate(route.shares_of(counted)):
                change = recipe.inputs[count].change * share
                terms["population", place].append(effects[count] * change)
        return {part: total(each) for part, each in terms.items() if total(each) != ZERO}

    def _by_group(self, curve: Variable, effect: Expr) -> list[Expr]:
        """∫ effect·δ for each group, where δ is the change in the curve that is due to it."""
        route, recipe = self.route, self.recipe
        change = recipe.inputs[curve].change
        if change == ZERO:
            return []
        gap = recipe.given(Variable("change"), Ends(change, change), recipe.sizes[curve])
        if curve is not LOG_P:
            return [
                recipe.integral(effect * gap, *group)
                if route.changes(_ROLE_OF[curve], group)
                else ZERO
                for group in route.groups
            ]
        # A group's hazard changes log p by gap − gap(start) inside it, and by a constant above it.
        found: list[Expr] = []
        later: Expr = ZERO
        for start, end in reversed(route.groups):
            inside = recipe.integral(effect, start, end)
            if not route.changes("hazard", (start, end)):
                found.append(ZERO)
            else:
                below = route.gap_below(start)
                own = recipe.integral(effect * gap, start, end) - inside * below
                above = ZERO if later == ZERO else route.gap_below(Fraction(end)) - below
                found.append(own + later * above)
            later += inside
        return found[::-1]


def _age(limit: Expr) -> Limit:
    if limit == PLUS_INFINITY:
        return INF
    if not isinstance(limit, Number) or limit.value < 0:
        raise NoRecipe
    return limit.value


@dataclass(frozen=True)
class _Reader(Translator):
    """Builds an expression from the schedules of a transcript, with each quantity written out."""

    transcript: Transcript = field(kw_only=True)

    def require(self, conditions: Iterable[Condition]) -> None:
        """Nothing: whether the steps have values is found as they are carried out."""

    def infinity(self, tree: Node) -> int:
        if tree == Name("beta") and "beta" not in self.names:
            return int(isinstance(self.transcript.route.beta, float))
        return super().infinity(tree)

    def other_name(self, tree: Name) -> Expr:
        row, transcript = quantity_of(tree, self.own, reported=True), self.transcript
        if row is None or self.infinity(tree):
            return super().other_name(tree)
        if row.name == "r":
            return transcript.r
        if row.name == "P" and transcript.route.counts:
            return total(transcript.counts)
        if not row.definition:
            return Number(getattr(transcript.route, row.name))
        return self._by_definition(parse(_REDEFINED.get(row.name, row.definition)), {})

    def other_call(self, tree: Call, known: Iterable[str] = ()) -> Expr:
        if (row := quantity_of(tree, self.own)) is None:
            return super().other_call(tree, known)
        if self.infinity(tree.arguments[0]):
            raise NoRecipe
        age = self.build(tree.arguments[0])
        if row.definition:
            return self._by_definition(row.tree, {row.variable: age})
        return self.transcript.schedule(row.name, age)

    def _derivative(self, tree: Call) -> Expr:
        raise NoRecipe

    def _in_better_order(self, whole: Integral, conditions: Sequence[Condition]) -> Formula:
        return Formula(whole, conditions)
