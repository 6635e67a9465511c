"""Deaths at a single age, where survival drops at once, as it may at the last age.

The hazard has no value there, yet μ·p has a meaning: the density of deaths, with a point mass. So
p and μ carry marks, and an integral of (anything)·μ·p gains a term for each drop. Any other use of
μ across a drop is refused; across one that may be mere rounding, it is an estimate.
"""

from functools import cached_property

from lotka.errors import UndefinedError
from lotka.evaluation.drops import Drop, drops_of, refusal
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.arithmetic.exact import brief
from lotka.numerics.derivatives.leibniz import differentiate
from lotka.numerics.derivatives.marks import Mark, marks, masses, unmarked
from lotka.numerics.derivatives.sides import bounds
from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Expr,
    Number,
    Variable,
    X,
    fixed,
    if_nonnegative,
    total,
)
from lotka.numerics.expressions.rewriting import derivative, nodes, substitute
from lotka.numerics.nested.integrals import (
    INFINITIES,
    Integral,
    in_terms_of,
    is_line,
    replaced,
)
from lotka.numerics.nested.resolution import Resolver
from lotka.numerics.nested.separation import separate
from lotka.stable.vitals import Vitals


class _Alive(Mark):
    """1: marks a factor p."""

    name, is_mass = "p", False

    def derivative(self, *arguments: Expr) -> Expr:
        return -_SUDDEN(*arguments) * self(*arguments)


class _Sudden(Mark):
    """0 but for the drops: marks a term μ, or a derivative of μ of some order."""

    name, is_mass = "mu", True

    @cached_property
    def _next_order(self) -> Mark:
        return _Sudden()

    def derivative(self, *arguments: Expr) -> Expr:
        return self._next_order(*arguments)  # a mark of its own, so that it cancels no other


_ALIVE, _SUDDEN = _Alive(), _Sudden()


class Jumps:
    """The drops of one model's survival, and what they add to integrals."""

    def __init__(self, vitals: Vitals, bits: int) -> None:
        self._vitals, self._bits = vitals, bits + 256

    @cached_property
    def _drops(self) -> list[Drop]:
        return drops_of(self._vitals, self._bits)

    @property
    def alive(self) -> Expr:
        """The mark of a factor p."""
        return _ALIVE(X) if self._drops else ONE

    @property
    def sudden(self) -> Expr:
        """The mark of a term μ."""
        return _SUDDEN(X) if self._drops else ZERO

    @property
    def divisor(self) -> Expr:
        """The mark of the p by which v is divided, if v jumps with it."""
        end = min(self._vitals.beta, self._vitals.last_age)
        return _ALIVE(X) if any(x.first < end and x.slight != 0 for x in self._drops) else ONE

    def require_steady(self, function: Expr, variable: Variable, point: Expr) -> None:
        """Refuse a derivative where a limit of integration passes the deaths in a drop."""
        integrals = (node for node in nodes(function) if isinstance(node, Integral))
        if point.free or not any(masses(x) for x in integrals):
            return
        for mark in masses(differentiate(function, variable, point), variable):
            age = substitute(mark.children[0], {variable: point})
            if not age.free:
                low, high = bounds(age)
                for drop in self._drops:
                    if drop.age is not UNDEFINED and low <= drop.last and drop.first <= high:
                        falls = "drops" if drop.slight is None else "may drop"
                        raise UndefinedError(
                            f"No derivative can be given: survival {falls} at once at age "
                            f"{brief(drop.first)}."
                        )

    unmarked = staticmethod(unmarked)

    def counted(self, resolver: Resolver, whole: Integral) -> Expr | None:
        """The value of an integral that has marks in it."""
        age = whole.variable
        body = unmarked(whole.body, age)
        if marks(body) and separate(body, age) is None:  # the marks of outer ages would be buried
            if masses(body):
                raise UndefinedError("Survival has a drop, so take mu out of the inner integral.")
            body = unmarked(body)
        elif not marks(whole.body, age):
            return None
        smooth = whole.rebuilt([body, whole.lower, whole.upper])
        result = resolver.value(smooth) if isinstance(smooth, Integral) else smooth
        inside = resolver.within(age, resolver.span(whole.lower, whole.upper))
        spans = [inside.span(mark.children[0]) for mark in masses(whole.body, age)]
        met = [
            drop
            for drop in self._drops
            if any(low < drop.last and drop.first <= high for low, high in spans)
        ]
        return result + total(_point_mass(_by_age_at_death(whole), drop) for drop in met)


def _by_age_at_death(whole: Integral) -> Integral:
    """The integral over the argument of μ, if that is a line in its variable, as 20 + t is."""
    old = whole.variable
    argument = masses(whole.body, old)[0].children[0]
    if argument is old or not is_line(argument, old):
        return whole
    if not isinstance(slope := derivative(argument, old), Number):
        return whole
    return in_terms_of(whole, argument, 1 if slope.value > 0 else -1)


def _point_mass(whole: Integral, drop: Drop) -> Expr:
    """What the deaths in one drop add to an integral: their share, times the weight of μ before."""
    age, alive, sudden = whole.variable, Variable("p"), Variable("mu")
    plain = {_ALIVE(age): alive, _SUDDEN(age): sudden}
    found = marks(whole.body, age)
    weight = differentiate(replaced(whole.body, plain), sudden, ZERO)
    is_linear = found.keys() <= plain.keys() and sudden not in weight.free
    terms = None
    if found.keys() <= plain.keys():
        terms = separate(substitute(weight, {alive: ONE, sudden: ZERO}), age)

    def weight_before() -> Expr:
        return total(g * drop.before(substitute(h, {age: X})) for g, h in terms or ())

    share = drop.share
    if terms is None or share is UNDEFINED or not is_linear or alive in (weight / alive).free:
        if terms is not None and is_linear and share == ONE and weight_before() == ZERO:
            return ZERO  # all die, but with no weight: as none has any life left to lose
        if drop.slight is None:
            raise refusal(drop, any(kind not in (_ALIVE, _SUDDEN) for kind in found.values()))
        if terms is None or not drop.slight:
            return fixed(arb(0), estimated=True, noise=drop.slight)
        share = fixed(arb(0, 2 * drop.slight), estimated=True)
    passed = [
        ONE * (INFINITIES[end] > 0) if end in INFINITIES else if_nonnegative(end - drop.age, 1, 0)
        for end in (whole.lower, whole.upper)
    ]
    return weight_before() * share * (passed[1] - passed[0])
