"""An integral whose integrand and limits may hold other variables."""

from collections.abc import Iterator, Mapping, Sequence

from lotka.numerics.arithmetic.balls import NAN, sign_of
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.expressions.expr import (
    UNDEFINED,
    ZERO,
    Computed,
    Expr,
    Number,
    Pieces,
    Sum,
    Variable,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import (
    Recurse,
    derivative,
    descend,
    nodes,
    rewrite,
    substitute,
)
from lotka.numerics.integration.calculus import planning

PLUS_INFINITY = Computed(lambda: NAN, key="+oo")
MINUS_INFINITY = Computed(lambda: NAN, key="-oo")
INFINITIES: dict[Expr, int] = {PLUS_INFINITY: 1, MINUS_INFINITY: -1}
"""These stand only as limits of integration."""


class Integral(Expr):
    """The integral of `body` over `variable`. It has no value until it is resolved."""

    __slots__ = ("body", "lower", "upper", "variable")

    def __init__(self, body: Expr, variable: Variable, lower: Expr, upper: Expr) -> None:
        super().__init__((body, variable, lower, upper), (body, lower, upper))
        self.body, self.variable, self.lower, self.upper = body, variable, lower, upper
        self.free = self.free - {variable}

    def rebuilt(self, children: Sequence[Expr]) -> Expr:
        return integral_of(children[0], self.variable, children[1], children[2])


def exact_limit(limit: Expr) -> Limit | None:
    """A limit of integration as a fraction or an infinity, if it is one of those."""
    if isinstance(limit, Number):
        return limit.value
    return INFINITIES[limit] * INF if limit in INFINITIES else None


def integral_of(body: Expr, variable: Variable, lower: Expr, upper: Expr) -> Expr:
    """An `Integral`, unless it is plainly zero or undefined."""
    if any(part is UNDEFINED for part in (body, lower, upper)):
        return UNDEFINED
    return ZERO if body == ZERO or lower == upper else Integral(body, variable, lower, upper)


def replaced(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """As `substitute`, but for any parts of an expression."""

    def rule(node: Expr, recurse: Recurse) -> Expr:
        return values.get(node) or descend(node, recurse)

    return rewrite(expr, rule) if values else expr


def is_line(expr: Expr, variable: Variable) -> bool:
    """Whether its form shows an expression to be linear in a variable."""
    varying = nodes(expr, lambda node: variable in node.free)
    if any(isinstance(node, Integral | Pieces) for node in varying):
        return False
    return variable not in derivative(expr, variable).free


def forms(integral: Integral) -> Iterator[Integral]:
    """The integral as it is, then after each linear change of variable that its body suggests."""
    yield integral
    body, old = integral.body, integral.variable
    mixed = list(nodes(body, lambda node: old in node.free and len(node.free) > 1))

    def usable(inner: Expr) -> bool:
        return old in inner.free and inner is not old and inner.free <= body.free

    selectors = [node.selector for node in mixed if isinstance(node, Pieces)]
    candidates = [*selectors, *(node for node in mixed if isinstance(node, Sum))]
    for inner in list(dict.fromkeys(x for x in candidates if usable(x)))[:8]:
        if inner.branching or not is_line(inner, old):
            continue
        slope, sign = derivative(inner, old), 0
        if not slope.free:
            with planning():
                sign = sign_of(ball(slope))
        if not sign and (not slope.free or INFINITIES.keys() & {integral.lower, integral.upper}):
            continue
        yield in_terms_of(integral, inner, sign)


def in_terms_of(integral: Integral, line: Expr, sign: int) -> Integral:
    """The integral with a line as its variable. An infinite limit needs the slope's sign."""
    old, new = integral.variable, Variable(integral.variable.name)
    slope = derivative(line, old)
    inverse = (new - substitute(line, {old: ZERO})) / slope
    lower, upper = (
        (PLUS_INFINITY if INFINITIES[end] * sign > 0 else MINUS_INFINITY)
        if end in INFINITIES
        else substitute(line, {old: end})
        for end in (integral.lower, integral.upper)
    )
    return Integral(substitute(integral.body, {old: inverse}) / slope, new, lower, upper)
