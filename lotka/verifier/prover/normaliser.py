"""From an expression in the notation to its normal form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from fractions import Fraction

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from lotka.notation import trees
from lotka.notation.trees import Tree
from lotka.verifier.algebra import standard_functions
from lotka.verifier.algebra.forms import Meaningless, Named, Step, Unsupported, names_in, point_of
from lotka.verifier.algebra.integration import Calculus
from lotka.verifier.algebra.operations import Condition, Undecided, partly
from lotka.verifier.budget import spend
from lotka.verifier.polynomials.atoms import (
    ONE,
    ZERO,
    Atom,
    Call,
    Exp,
    Integral,
    Parameter,
    Term,
    Variable,
)
from lotka.verifier.polynomials.lowest_terms import factored, reduced
from lotka.verifier.statement.assertion import LOTKA
from lotka.verifier.statement.hypotheses import SCHEDULES, Hypotheses, is_own
from lotka.verifier.statement.named_series import MOST_TERMS, closed_form
from lotka.verifier.statement.relations import (
    ANY,
    NONNEGATIVE,
    NONZERO,
    NOUGHT,
    POSITIVE,
    RELATIONS,
    Signs,
)
from lotka.verifier.statement.variation import moves_r

_HAZARD = Term.of(Call("mu", (0,), Term.of(Variable(0))))
_CUMULATIVE_HAZARD = Integral(_HAZARD, ZERO, ZERO)

_CLOSE = Fraction(1, 10**9)

Bindings = Mapping[Tree, Term]


class OpenSum(Unsupported):
    """A sum is too long to write out."""


class AtAJump(Unsupported):
    """A derivative is taken just where a formula changes."""


class Normaliser(Calculus):
    """A calculus that reads expressions, under hypotheses."""

    def __init__(self, hypotheses: Hypotheses, names: list[str]) -> None:
        super().__init__()
        self.hypotheses = hypotheses
        self.varied: dict[str, Term] = {}  # Parameters that are away from their own values.
        self.fertility_scale = ONE
        self.last_ages: list[Term] = []  # Ages to which, by a hypothesis, nobody survives.
        self._taken = set(names)
        self._own_definitions = {name: hypotheses.definitions[name] for name in hypotheses.defined}
        self._constants: dict[str, Term] = {}
        self._standing = False

    def define(self, atom: Atom, value: Term) -> None:
        """Gives an atom a value from now on."""
        self.values[atom] = value
        self._constants = {x: y for x, y in self._constants.items() if atom not in y.walk()}

    def require(self, form: Term, signs: Signs, for_proof: bool = False) -> None:
        """Survival is taken to be positive, except where a hypothesis has ended it."""
        for last in self.last_ages if 0 not in signs else ():
            if any(self.scope.holds(age - last, NONNEGATIVE) for age in survival_ages(form)):
                raise Unsupported("{} is 0, since nobody survives", form)
        super().require(form, signs, for_proof)

    def cumulative_hazard(self, age: Term) -> Term:
        if "p" in self.hypotheses.defined:
            return ZERO
        scope = self.facts.given(age, POSITIVE) if "mu" in self.hypotheses.defined else self.facts
        with self.unrecorded(), self.within(scope):
            return -self.log(self._call("p", [age]))

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """For work that is no part of a proof: it leaves no condition behind."""
        kept = self.conditions, self.remarks
        self.conditions, self.remarks = [], []
        try:
            yield
        finally:
            self.conditions, self.remarks = kept

    def freely(self, tree: Tree, bound: Bindings | None = None) -> Term | None:
        """A normal form, if it can be had without a condition or a division into cases."""
        with self.unrecorded(), suppress(Unsupported, Undecided):
            form = reduced(self.form(tree, bound))
            return None if self.conditions else form
        return None

    def form(self, tree: Tree, bound: Bindings | None = None) -> Term:
        """The normal form of an expression, given the forms of its bound variables."""
        bound = bound or {}
        spend(2)
        if tree.is_Rational:
            return Term.of(Fraction(int(tree.p), int(tree.q)))
        if tree.is_Symbol:
            return bound[tree] if tree in bound else self._constant(tree.name)
        if isinstance(tree, sympy.Integral):
            body, symbol, lower, upper = trees.outermost(tree)
            return self._integral(body, symbol, lower, upper, bound)
        if isinstance(tree, sympy.Sum):
            return self._sum(*trees.outermost(tree), bound=bound)
        if isinstance(tree, sympy.Derivative):
            body, symbol = trees.outermost(tree)
            return self._derivative(body, symbol, bound)
        if isinstance(tree, sympy.Subs):
            return self._at(tree.expr, tree.variables, tree.point, bound)
        if isinstance(tree, sympy.Piecewise):
            return self._piecewise_tree(list(tree.args), bound)
        if isinstance(tree, AppliedUndef) and tree.args == (sympy.oo,):
            s = self.fresh()
            with partly():
                return self.limit(self._call(tree.name, [Term.of(s)]), s)
        is_in_a_range = any(form.variables for form in bound.values())
        for u, without_log in trees.times_own_log(tree) if is_in_a_range else ():
            if not self.form(u, bound):  # Over a range, u·log u is 0 where u is.
                return self.form(without_log, bound)
        parts = [self.form(part, bound) for part in tree.args]
        if isinstance(tree, AppliedUndef):
            return self._call(tree.name, parts)
        return standard_functions.operation(self, type(tree).__name__, parts)

    def is_reached(self, age: Term) -> bool:
        """Whether an age lies below beta, so that somebody survives to it."""
        return self.facts.holds(self._constant("beta") - age, POSITIVE)

    def _truth(self, condition: Tree, bound: Bindings) -> Term:
        if isinstance(condition, Relational):
            return standard_functions.indicator(
                self, self.difference(condition, bound), RELATIONS[condition.rel_op]
            )
        if not isinstance(condition, sympy.And | sympy.Or | sympy.Not):
            if condition not in (sympy.true, sympy.false):
                raise Unsupported(f"there are no rules for {type(condition).__name__}")
            return Term.of(int(bool(condition)))
        every = ONE
        for part in condition.args:
            truth = self._truth(part, bound) if every else ZERO
            every *= truth if isinstance(condition, sympy.And) else ONE - truth
        return every if isinstance(condition, sympy.And | sympy.Not) else ONE - every

    def difference(self, relation: Tree, bound: Bindings | None = None) -> Term:
        """The left side less the right; against infinity, something of the same sign."""
        left, right = map(infinity_sign, relation.args)
        if left == right:
            return self.form(relation.lhs, bound) - self.form(relation.rhs, bound)
        # The other side must be shown to be finite, with nothing taken on trust.
        for side in relation.args:
            if infinity_sign(side):
                continue
            if trees.unfold(side, self._own_definitions).has(sympy.oo, -sympy.oo):
                raise Unsupported("there are no rules for comparing a limit with oo")
            with partly():
                self.form(side, bound)
        return Term.of(left - right)

    def _piecewise_tree(self, branches: list[Tree], bound: Bindings) -> Term:
        if not branches:
            raise Meaningless("no branch of a Piecewise applies")
        value, condition = branches[0].args
        truth = self._truth(condition, bound)
        if truth.number is not None:
            return self.form(value, bound) if truth else self._piecewise_tree(branches[1:], bound)
        inside, outside = self.scope, self.scope
        for part in condition.args if isinstance(condition, sympy.And) else [condition]:
            if isinstance(part, Relational):
                form, signs = self.difference(part, bound), RELATIONS[part.rel_op]
                inside = inside.given(form, signs)
                outside = outside.given(form, ANY - signs) if part is condition else outside
        with partly():
            with self.within(inside):
                on = self.form(value, bound)
            with self.within(outside):
                off = self._piecewise_tree(branches[1:], bound)
        return off + (on - off) * truth

    def _constant(self, name: str) -> Term:
        if name in self.varied:
            return self.varied[name]
        if name not in self.hypotheses.definitions:
            return self.known(Parameter(name))
        if name in self._constants:
            return self._constants[name]
        notes = len(self.conditions) + len(self.remarks)
        with self.within(self.facts):
            form = reduced(self._defined(name, []))
        if notes == len(self.conditions) + len(self.remarks):
            self._constants[name] = form
        return form

    def _call(self, name: str, arguments: list[Term]) -> Term:
        defined = name in self.hypotheses.definitions
        if name == "p" and not {"p", "mu"} & {*self.hypotheses.defined}:
            return self.exp(-self.moved(_CUMULATIVE_HAZARD, reduced(arguments[0])))
        value = self._defined(name, arguments) if defined else self.apply(name, arguments)
        if self.varied and defined and name in SCHEDULES and not self.differentiating:
            signs = self.scope.sign(value)
            if -1 in signs and 1 not in signs:
                raise Unsupported(f"the value that is substituted makes {name} negative")
        return value * self.fertility_scale if name == "m" else value

    def _defined(self, name: str, arguments: list[Term]) -> Term:
        definition = self.hypotheses.definitions[name]
        outer, self._standing = self._standing, name not in self.hypotheses.defined
        # A formula that was solved for may lack a value where the function itself has one.
        solved = name in self.hypotheses.solved or (name == "p" and self._standing)
        where = "as a hypothesis was solved, " if solved else f"by the formula for {name}, "
        # So may any formula of the user's, if another hypothesis can fill its gaps.
        filled = bool(arguments) and is_own(name) and name in self.hypotheses.spoken_of
        try:
            with partly(where) if solved or filled else nullcontext():
                bound = dict(zip(definition.parameters, arguments, strict=True))
                return self.form(definition.body, bound)
        finally:
            self._standing = outer

    def variable(self, symbol: Tree, bound: Bindings) -> Named:
        around = {name for form in bound.values() for name in names_in(form)}
        return self.fresh(trees.unused_name(symbol.name, self._taken | around))

    def _integral(
        self, body: Tree, symbol: Tree, lower: Tree, upper: Tree, bound: Bindings
    ) -> Term:
        start, end = infinity_sign(lower), infinity_sign(upper)
        if start and start == end:
            raise Meaningless("an integral has both its limits at one infinity")
        if start and end:
            halves = ((lower, sympy.S.Zero), (sympy.S.Zero, upper))
            return Term.sum(self._integral(body, symbol, *half, bound) for half in halves)
        if start:
            return -self._integral(body, symbol, upper, lower, bound)
        side = end or 1  # An integral to −∞ is reflected.
        low = reduced(self.form(lower, bound) * side)
        high = None if end else reduced(self.form(upper, bound))
        s, first = self.variable(symbol, bound), len(self.conditions)
        # In an empty open range every sign would hold, so the integrand is read at its one point.
        empty = high is not None and not reduced(high - low)
        closure = NONNEGATIVE if self.differentiating or empty else POSITIVE
        scopes = self.scope.spanning(s, low, high, closure)
        inside = scopes[0] if len(scopes) == 1 else self.scope
        may_be_empty = high is not None and 0 in self.scope.sign(reduced(high - low))
        unless_empty = partly("in an empty range, " if empty else "unless the range is empty, ")
        with self.within(inside), unless_empty if may_be_empty else nullcontext():
            integrand = self.form(body, {**bound, symbol: Term.of(s) * side}) * side
        # What must hold throughout the range is left to the checker.
        for each in (x for x in self.conditions[first:] if s in x.form.variables):
            self.conditions.remove(each)
            self.remarks.append(each.form)
        if end and self.take_as_convergent(integrand, s) and not self._standing:
            self.remarks.append(integrand)
        if end and self.hopeful:  # A function that weights a whole integrand is taken to fall.
            weights = [x for x in sympy.Mul.make_args(body) if isinstance(x, AppliedUndef)]
            if len(weights) == 1 and symbol in weights[0].args and is_own(weights[0].name):
                self.densities.add(weights[0].name)
        return self.integral(integrand, s, low, high)

    def _sum(self, *parts: Tree, bound: Bindings) -> Term:
        """A few terms, or a series that is known by name. `summing` deals with other sums."""
        body, index, lower, upper = parts
        low = self.form(lower, bound)
        if upper == sympy.oo:
            if (series := closed_form(body, index, lower)) is not None:
                if series.is_Piecewise and not any(self._truth(x.cond, bound) for x in series.args):
                    raise Meaningless("a geometric series does not converge")
                return self.form(series, bound)
        else:
            count = reduced(self.form(upper, bound) - low + 1).number
            if count is not None and count in range(MOST_TERMS + 1):
                places = (low + step for step in range(int(count)))
                return Term.sum(self.form(body, {**bound, index: place}) for place in places)
        raise OpenSum("no closed form was found for a sum")

    @contextmanager
    def varying(self, changes: Mapping[str, Term], differentiating: bool = True) -> Iterator[None]:
        """Gives some parameters other values, inside the definitions too."""
        kept = self.varied, self._constants, self.differentiating
        self.varied, self._constants = {**self.varied, **changes}, {}
        self.differentiating |= differentiating
        try:
            yield
        finally:
            self.varied, self._constants, self.differentiating = kept

    def _at(self, body: Tree, symbols: Tree, points: Tree, bound: Bindings) -> Term:
        if tuple(points) == (sympy.oo,):
            s, far = self.fresh(symbols[0].name), sympy.Dummy()
            with self.within(self.scope.given(Term.of(s), POSITIVE)), partly():
                return self.limit(self._at(body, symbols, [far], {**bound, far: Term.of(s)}), s)
        inner, changes = dict(bound), {}
        for symbol, point in zip(symbols, points, strict=True):
            if symbol.is_Dummy or symbol in bound:
                inner[symbol] = self.form(point, bound)
            elif moves_r(self.hypotheses, body, symbol):
                raise Unsupported(f"r changes with {symbol.name}: assume its value instead")
            else:
                changes[symbol.name] = self.form(point, bound)
        with self.varying(changes, differentiating=False):
            return self.form(body, inner)

    def _derivative(self, body: Tree, symbol: Tree, bound: Bindings) -> Term:
        """Differentiates in a new variable, which no hypothesis touches, then goes to the point."""
        point, first = self.form(symbol, bound), len(self.conditions)
        z = self.near(point, symbol.name)
        points: dict[Atom, Term] = {z: point}
        changes, inner, root = {}, dict(bound), None
        if symbol in bound:
            inner[symbol] = Term.of(z)
        else:
            changes[symbol.name] = Term.of(z)
            if moves_r(self.hypotheses, body, symbol):
                root = self.near(self._constant("r"), "r")
                points[root], changes["r"] = self._constant("r"), Term.of(root)
        scope = self.scope
        for variable, value in points.items():
            scope = scope.given(value - variable, NOUGHT)
        with self.within(scope), self.varying(changes):
            value = self.form(body, inner)
            with partly():
                slope = self.derivative(value, z)
            if root:
                # Lotka's equation L(k, r) = 1 gives dr/dk = −∂L/∂k ÷ ∂L/∂r.
                lotka = self.form(LOTKA.lhs)
                speed = standard_functions.raised(
                    self, self.derivative(lotka, root), -ONE
                ) * self.derivative(lotka, z)
                slope -= self.derivative(value, root) * speed
                value += lotka
            self.require_constants(slope)
        for atom in slope.walk():
            if isinstance(atom, Call) and any(atom.orders):
                self.smooth.add(atom.name)
        with partly():
            for atom in value.walk():
                if isinstance(atom, Step) and atom.variables & points.keys():
                    self._avoid_jump(self.substitute(atom.inside, points))
            self.resolve(first, points)
            slope = self.substitute(slope, points)
        for atom in slope.atoms if symbol.name not in ("alpha", "beta") else ():
            if (
                isinstance(atom, Call)
                and atom.name in self.supports
                and not Term.of(atom).variables
            ):
                low, high = self.supports[atom.name]
                for beyond in (low - atom.parts[0], atom.parts[0] - high):
                    if self.facts.sign(beyond) == NONNEGATIVE:
                        raise Undecided(beyond, POSITIVE, NOUGHT)
                    if not reduced(beyond):
                        raise AtAJump("a derivative is taken where m may jump")
        return slope

    def near(self, point: Term, name: str) -> Named:
        """A variable close to a point: what is strictly true of the point is true of it."""
        z = self.fresh(name)
        margins = [point + _CLOSE - z, -point + _CLOSE + z] * (point.number is not None)
        for form, strict in self.facts.rows if isinstance(point.atom, Parameter | Variable) else ():
            groups = form.collect(lambda atom: point.atoms[0] in atom)
            slope, rest = groups.pop(point.only, ZERO), groups.pop((), ZERO)
            if strict and slope and not groups:
                margins.append(slope * z + rest)
        for margin in margins:
            self.facts, self.scope = (x.given(margin, POSITIVE) for x in (self.facts, self.scope))
        return z

    def _avoid_jump(self, form: Term) -> None:
        if not reduced(form):
            raise AtAJump("a derivative is taken where a formula changes")
        self.require(form, NONZERO)

    def resolve(self, first: int, points: Mapping[Atom, Term]) -> None:
        """Moves the latest conditions from the variables of a derivative to their points."""
        conditions: list[Condition] = self.conditions[first:]
        del self.conditions[first:]
        for each in conditions:
            self.require(self.substitute(each.form, points), each.signs, each.for_proof)


def survival_ages(form: Term) -> list[Term]:
    """Each age x for which a positive power of p(x) is a factor of the form."""
    found = []
    for part, power in factored(form)[1]:
        inner = part.atom.inside.atom if isinstance(part.atom, Exp) else None
        if isinstance(inner, Integral) and inner.body == _HAZARD and power < 0:
            found.append(point_of(inner))
    return found


def infinity_sign(tree: Tree) -> int:
    """1 for oo, −1 for −oo, and 0 for anything else."""
    return 1 if tree == sympy.oo else -1 if tree == -sympy.oo else 0
