"""Substitution, derivatives and integrals. Each of the three needs the other two.

An integral is found by the fundamental theorem, from the certificate's antiderivative F. It is
checked that F has a value inside the range, that F′ is the integrand, and that F is continuous up
to the ends. No other rule of integration is needed: by parts, a change of variable and a change of
order are only ways to think of F.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from math import prod

from lotka.verifier.certificate import Antiderivative, Change, Integration, Premise, Refusal
from lotka.verifier.checker.constructors import (
    call,
    decide,
    exp,
    indices,
    known,
    log,
    plainly,
    power,
    quotient,
    require,
    size_sign,
)
from lotka.verifier.checker.decay import Decay, direction, support
from lotka.verifier.checker.existence import (
    require_continuous,
    require_integral,
    require_smooth,
    vanishing_powers,
)
from lotka.verifier.checker.scope import Scope, Undecided
from lotka.verifier.checker.special import SPECIAL, is_arbitrary
from lotka.verifier.polynomials.atoms import (
    ONE,
    ZERO,
    Atom,
    Base,
    Call,
    Exp,
    Integral,
    Log,
    Parameter,
    Product,
    Term,
    Total,
    Variable,
    closed,
)
from lotka.verifier.polynomials.lowest_terms import base_of, exponent_of, reduced, scaled
from lotka.verifier.statement.relations import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    NOUGHT,
    POSITIVE,
    Signs,
)

Integrand = Callable[[Scope], Term]


class Substitution:
    """Builds a term again with other terms in the place of some variables, all at once.

    If `anew`, every atom is built again, and so is checked to have a value: that is how a term of
    a certificate is taken in. Unless `advised`, integrals that change are not taken any further.
    """

    def __init__(
        self, changes: Mapping[Variable, Term], anew: bool = False, advised: bool = True
    ) -> None:
        self.changes, self.anew, self.advised = changes, anew, advised

    def __call__(self, scope: Scope, term: Term) -> Term:
        groups = term.collect(lambda x: self.anew or not x.variables.isdisjoint(self.changes))
        return Term.sum(self._product(scope, product) * rest for product, rest in groups.items())

    def _product(self, scope: Scope, product: Product) -> Term:
        # As a limit, u^k·log u is 0 where u is, if k > 0 and the other factors have values.
        atoms = () if self.anew else (*exponent_of(product).atoms, *dict(product))
        for u in (scaled(atom.inside)[1] for atom in atoms if isinstance(atom, Log)):
            k = vanishing_powers(product).get(u)
            if k and not reduced(self(scope, u)) and scope.holds(self(scope, k), POSITIVE):
                self._product(scope, tuple(x for x in product if u not in vanishing_powers((x,))))
                return ZERO
        result = exp(scope, self(scope, exponent)) if (exponent := exponent_of(product)) else ONE
        for atom, count in product:
            if not isinstance(atom, Exp):
                result *= power(scope, self._atom(scope, atom), count)
        return result

    def _atom(self, scope: Scope, atom: Atom) -> Term:
        match atom:
            case Variable() if atom in self.changes:
                return self.changes[atom]
            case Variable():
                scope.home(Term.of(atom))
            case Base():
                return self(scope, atom.inside)
            case Log():
                # In a certificate log u stands for log |u|, which has the same derivative.
                inside = self(scope, atom.inside)
                return log(scope, -inside if scope.holds(inside, NONPOSITIVE) else inside)
            case Call():
                return call(scope, atom.name, [self(scope, x) for x in atom.parts], atom.orders)
            case Integral():
                return self._integral(scope, atom)
            case Total():
                low, high = (reduced(self(scope, limit)) for limit in atom.limits)
                inner = indices(scope, low, high)
                changes = {**self.changes, atom.variable: Term.of(inner.variable)}
                return totals(inner, Substitution(changes, True, self.advised)(inner, atom.body))
            case _ if not isinstance(atom, Parameter):
                raise Refusal("a term changes its formula within a range")
        return known(scope, atom)

    def _integral(self, scope: Scope, atom: Integral) -> Term:
        low = reduced(self(scope, atom.low))
        high = None if atom.high is None else reduced(self(scope, atom.high))
        outer = atom.body.variables - {atom.variable}
        # An integrand that has been built once need not be built again, for any other limits.
        built = not outer and ("integrand", atom.body) in scope.chain[0].memo
        if built or (not self.anew and outer.isdisjoint(self.changes)):
            return integral_atom(scope, atom.body, low, high)

        def integrand(inner: Scope) -> Term:
            changes = {**self.changes, atom.variable: Term.of(inner.variable)}
            return Substitution(changes, self.anew, self.advised)(inner, atom.body)

        return integrate(scope, integrand, low, high, advised=self.advised, settled=atom.body)


def substitute(scope: Scope, term: Term, variable: Variable, value: Term) -> Term:
    return Substitution({variable: value})(scope, term)


def admit(scope: Scope, term: Term, advised: bool = True) -> Term:
    """A term built anew in this scope, with the values that are known by now."""
    return Substitution({}, anew=True, advised=advised)(scope, term)


def totals(inner: Scope, body: Term) -> Term:
    """The finite sum of a term over a scope of indices, one product at a time."""
    index, (_, _, low, high) = inner.variable, inner.ranges[-1]
    if high is None:
        raise Refusal("the infinite sum of {} is not known", body)
    return Term.sum(
        known(inner.parent, Total(closed(Term({product: 1}), index), low, high)) * factor
        for product, factor in body.by(index).items()
    )


def derivative(scope: Scope, term: Term, s: Variable) -> Term:
    """The derivative by the chain rule, wherever no function in the term jumps."""
    slopes = {atom: _slope(scope, atom, s) for atom in term.atoms if s in atom.variables}
    parts = []
    for product, value in term.products.items():
        for atom, count in product:
            if atom in slopes:
                if count.denominator > 1 and not isinstance(atom, Exp):
                    require(scope, base_of(atom), POSITIVE)
                parts.append(Term.product([*product, (atom, -1)], value * count) * slopes[atom])
    return Term.sum(parts)


def _slope(scope: Scope, atom: Atom, s: Variable) -> Term:
    match atom:
        case Base():
            return derivative(scope, atom.inside, s)
        case Exp():
            return derivative(scope, atom.inside, s) * atom
        case Log():
            return derivative(scope, atom.inside, s) * power(scope, atom.inside, -1)
        case Call() if atom.name in SPECIAL:
            outer = admit(scope, SPECIAL[atom.name].slope(atom.parts[0]))
            return outer * derivative(scope, atom.parts[0], s)
        case Call():
            total = ZERO
            for index, argument in enumerate(atom.parts):
                orders = tuple(x + (place == index) for place, x in enumerate(atom.orders))
                if s in argument.variables:
                    partial = call(scope, atom.name, list(atom.parts), orders)
                    total += partial * derivative(scope, argument, s)
            return total
        case Integral():
            return _leibniz(scope, atom, s)
        case Total():  # Its limits are whole numbers, and so do not move.
            inner = indices(scope, atom.low, atom.high)
            return totals(inner, derivative(inner, atom.opened(inner.variable), s))
    return ONE


def _leibniz(scope: Scope, atom: Integral, s: Variable) -> Term:
    """d/ds ∫ g(t, s) dt is g at each limit times the limit's speed, plus ∫ ∂g/∂s dt."""
    total = ZERO
    for limit, side in zip(atom.limits, (-1, 1), strict=False):
        if s in limit.variables:
            height = substitute(scope, atom.body, atom.variable, limit)
            total += height * derivative(scope, limit, s) * side
    if s not in atom.body.variables:
        return total
    moving = frozenset([s])
    require_smooth(scope, atom.body, moving)
    require_integral(scope, atom, moving)

    def integrand(inner: Scope) -> Term:
        slope = derivative(inner, atom.opened(inner.variable), s)
        for product in slope.by(inner.variable):
            body = closed(Term({product: 1}), inner.variable)
            require_integral(scope, Integral(body, atom.low, atom.high), moving)
        return slope

    return total + integrate(scope, integrand, atom.low, atom.high)


def integrate(
    scope: Scope,
    integrand: Integrand,
    low: Term,
    high: Term | None,
    *,
    name: str = "",
    advised: bool = True,
    settled: Term | None = None,
    facts: tuple[tuple[Term, Signs], ...] = (),
) -> Term:
    """The integral from `low` to `high`, or to infinity, of what `integrand` builds in its scope.

    Where the integrand needs the sign of a line, the range is cut at the line's zero.

    Args:
        name: The variable's name, for an integral that the statement has and the proof shows.
        advised: Whether to ask the certificate for an antiderivative.
        settled: A closed integrand that is to be left as it is, should it come out.
        facts: Signs that hold inside the range.
    """
    if high is not None and scope.holds(reduced(high - low), NOUGHT):
        return ZERO
    inner = scope.between(low, high, name or "a")
    for term, signs in facts:
        inner.assume(term, signs)
    try:
        body = integrand(inner)
        if closed(body, inner.variable) == settled and settled is not None:
            advised = False
        if name and not scope.ranges and high is not None:
            body = _reflected(inner, body, low + high)
        return _by_antiderivative(inner, body, advised, shown=bool(name))
    except Undecided as undecided:
        if undecided.scope is not inner:
            raise
        term = undecided.term
    line = term.line(inner.variable)
    if line is None or any(term == earlier for earlier, _ in facts):
        raise Refusal("the place where {} changes sign is not known", term)

    def piece(start: Term, end: Term | None, side: int) -> Term:
        known_sign = (term, POSITIVE if side > 0 else NEGATIVE)
        more = (*facts, known_sign)
        return integrate(scope, integrand, start, end, name=name, advised=advised, facts=more)

    rising = 1 if decide(scope, line[0], POSITIVE) else -1
    edge = quotient(scope, -line[1], line[0])
    onward = 1 if high is None else size_sign(scope, high - low)
    if size_sign(scope, (low - edge) * onward) > 0:
        return piece(low, high, rising * onward)
    if high is not None and size_sign(scope, (edge - high) * onward) > 0:
        return piece(low, high, -rising * onward)
    return piece(low, edge, -rising * onward) + piece(edge, high, rising * onward)


def _reflected(inner: Scope, body: Term, sum_of_limits: Term) -> Term:
    """The integrand read from the other end of its range, or the mean of the two, if so advised.

    Each has the same integral. For the mean, that of the integrand itself must exist.
    """
    change, s = inner.case.advice.change, inner.variable
    if change not in (Change.REFLECTION, Change.SYMMETRY):
        return body
    image = substitute(inner, body, s, sum_of_limits - s)
    if change is Change.REFLECTION:
        return image
    _by_antiderivative(inner, body, advised=False, shown=False)
    return reduced((body + image) * Fraction(1, 2))


def _by_antiderivative(inner: Scope, body: Term, advised: bool, shown: bool) -> Term:
    scope, s, span = inner.parent, inner.variable, inner.ranges[-1]
    if inner.case.advice.change is Change.EULER and advised and body:
        parts = [(_as_gamma(inner, x) or _as_beta(inner, x), y) for x, y in body.by(s).items()]
        if all(value is not None for value, _ in parts):
            total = Term.sum(factor * value for value, factor in parts if value is not None)
            rule = Antiderivative(ZERO, frozenset([Change.EULER.value]))
            scope.case.record += [Integration(body, inner.ranges, rule, total)] * shown
            return total
    hint = inner.case.advice.antiderivatives.get((body, s)) if advised and body else None
    if hint is None:
        return Term.sum(
            integral_atom(scope, closed(Term({product: 1}), s), span.low, span.high) * factor
            for product, factor in body.by(s).items()
        )
    key = ("integral", body, span.low, span.high)
    if key not in scope.memo:
        scope.memo[key] = by_fundamental_theorem(inner, body, hint.term)
    value: Term = scope.memo[key]
    if shown:
        scope.case.record.append(Integration(body, inner.ranges, hint, value))
    return value


def by_fundamental_theorem(inner: Scope, body: Term, antiderivative: Term) -> Term:
    """The integral of a term over the range of a scope, by an antiderivative that is checked."""
    scope, s, span = inner.parent, inner.variable, inner.ranges[-1]
    whole, moving = admit(inner, antiderivative, advised=False), frozenset([s])
    require_smooth(inner, whole, moving)
    if not inner.is_zero(derivative(inner, whole, s) - body):
        raise Refusal("the derivative of an antiderivative is not the integrand")
    require_continuous(scope.between(span.low, span.high, span.name, "closed"), whole, moving)
    end = limit(inner, whole) if span.high is None else substitute(scope, whole, s, span.high)
    return end - substitute(scope, whole, s, span.low)


def upper_gamma(scope: Scope, shape: Term, start: Term) -> Term:
    """Euler's integral of t^(shape − 1)·exp(−t), from `start` on."""

    def integrand(inner: Scope) -> Term:
        t = Term.of(inner.variable)
        return exp(inner, (shape - 1) * log(inner, t) - t)

    require(scope, start or shape, POSITIVE, stated=True)
    return integrate(scope, integrand, start, None)


def _as_gamma(inner: Scope, product: Product) -> Term | None:
    """The integral to infinity of s^j·exp(−c·s^k), or of exp(d·s − c·exp(k·s)).

    The new variable is t = c·s^k or t = c·exp(k·s), for positive c and k.
    """
    scope, s, (_, _, low, high) = inner.parent, inner.variable, inner.ranges[-1]
    if high is not None or any(atom != s and not isinstance(atom, Exp) for atom, _ in product):
        return None
    groups = exponent_of(product).by(s)
    degree = groups.pop(((Log(Term.of(s)), 1),), ZERO) + dict(product).get(s, 0)
    rate = groups.pop(((s, 1),), ZERO) if len(groups) > 1 else ZERO
    if len(groups) != 1 or (order := Decay(inner).exact_order(next(iter(groups)))) is None:
        return None
    c = reduced(-next(iter(groups.values())))
    if not (order.rate or rate) and (c, order.degree) != (ONE, ONE):
        k, above = order.degree, degree + 1
        if not _positive(scope, low or above):
            return None
        start = c * exp(scope, k * log(scope, low)) if low else ZERO
    elif not (order.degree or degree):
        k, above, start = order.rate, rate, c * exp(scope, order.rate * low)
    else:
        return None
    if not _positive(scope, c, k):
        return None
    shape = quotient(scope, above, k)
    scale = exp(scope, reduced(-shape * log(scope, c))) * power(scope, k, -1)
    return scale * upper_gamma(scope, shape, reduced(start))


def _as_beta(inner: Scope, product: Product) -> Term | None:
    """The integral from 0 of s^j·(d + c·s^k)^q, to infinity or to where the bracket is 0.

    With z = (j + 1)/k it is d^q·|c/d|^(−z)·Γ(z)·Γ(w)/(k·Γ(z + w)). To infinity, c > 0 and
    w = −q − z; otherwise c < 0 and w = q + 1. Each of d, k, z and w must be positive.
    """
    scope, s, (_, _, low, high) = inner.parent, inner.variable, inner.ranges[-1]
    powers = vanishing_powers(product)
    j = powers.pop(Term.of(s), ZERO)
    if low or len(powers) != 1:
        return None
    ((bracket, q),) = powers.items()
    bracket = -bracket if inner.holds(bracket, NEGATIVE) else bracket
    groups = bracket.by(s)
    d = groups.pop((), ZERO)
    order = Decay(inner).exact_order(next(iter(groups))) if len(groups) == 1 else None
    if order is None or order.rate or not _positive(scope, d, order.degree):
        return None
    k, ratio = order.degree, quotient(scope, next(iter(groups.values())), d)
    z = quotient(scope, j + 1, k)
    w, size = (-q - z, ratio) if high is None else (q + 1, -ratio)
    standard = exp(inner, j * log(inner, Term.of(s)) + q * log(inner, bracket))
    scale = quotient(inner, Term({product: 1}), standard)
    if s in (scale.variables | j.variables | q.variables) or not _positive(scope, z, w, size):
        return None
    if high is not None and not scope.is_zero(size * exp(scope, k * log(scope, high)) - 1):
        return None
    first, second, both = (upper_gamma(scope, reduced(x), ZERO) for x in (z, w, z + w))
    scale *= exp(scope, reduced(q * log(scope, d) - z * log(scope, size)))
    return quotient(scope, scale * first * second, k * both)


def _positive(scope: Scope, *terms: Term) -> bool:
    return all(scope.holds(reduced(term), POSITIVE) for term in terms)


def integral_atom(scope: Scope, body: Term, low: Term, high: Term | None) -> Term:
    """The integral of one closed product, as an atom that is known to exist."""
    if high is not None and not reduced(high - low):
        return ZERO
    atom = Integral(body, low, high)
    home = scope.home(Term.of(atom))
    scope.chain[0].memo["integrand", body] = True
    if atom not in home.memo:
        trimmed = _trimmed(home, atom) if high is None else None
        if trimmed is None:
            require_integral(home, atom)
        home.memo[atom] = trimmed
    return known(scope, atom) if home.memo[atom] is None else home.memo[atom]


def _trimmed(scope: Scope, atom: Integral) -> Term | None:
    """A simpler form of an integral to infinity, if its integrand is zero on part of the range."""
    inner = scope.between(atom.low, None)
    t, body = inner.variable, atom.opened(inner.variable)
    lows, highs = support(inner, body.only, t)
    if any(plainly(scope, atom.low - high, NONNEGATIVE) for high in highs):
        return ZERO
    for low in lows:
        if _precedes(scope, atom.low, low):
            return integral_atom(scope, atom.body, low, None)
    # Where one factor is 0 the others do not matter, so they may be simplified as on its support.
    shifted = any(
        isinstance(x, Integral) and x.low.atom != t and x.high is None for x in body.atoms
    )
    shifted &= atom.low.atom != scope.variable  # An antiderivative keeps its own integrand.
    for side, ends in enumerate((lows, highs)) if shifted else ():
        for end in ends:
            inside = _where(scope, atom, (Term.of(t) - end) * (-1 if side else 1))
            if inside != body and all(end in support(inner, x, t)[side] for x in inside.products):
                return integrate(scope, lambda within: admit(within, inside), atom.low, None)  # noqa: B023
    for start, _ in scope.case.supports.values() if scope.case.advice.thorough and not lows else ():
        early = _where(scope, atom, start - t) if _precedes(scope, atom.low, start) else body
        if early != body:
            before = integrate(scope, lambda within: admit(within, early), atom.low, start)  # noqa: B023
            return before + integral_atom(scope, atom.body, start, None)
    return None


def _precedes(scope: Scope, one: Term, other: Term) -> bool:
    return plainly(scope, other - one, NONNEGATIVE) and not scope.is_zero(other - one)


def _where(scope: Scope, atom: Integral, margin: Term) -> Term:
    """What an integrand is on the part of its range where a line in its variable is positive."""
    inner = scope.between(atom.low, None, kind="closed")
    inner.assume(margin, POSITIVE)
    return admit(inner, atom.opened(inner.variable), advised=False)


def limit(inner: Scope, term: Term, provisional: bool = True) -> Term:
    """The limit as the scope's variable grows.

    If `provisional`, it may become a side condition that a product with an arbitrary function in
    it tends to 0.
    """
    scope, decay, total = inner.parent, Decay(inner), ZERO
    for product, factor in term.by(inner.variable).items():
        alone = Term({product: 1})
        if product and (not reduced(factor) or decay.tends_to_zero(product)):
            continue
        rules = (by_leading_terms, _limit_of_factors, _by_lhopital)
        values = (rule(decay, product) for rule in rules)
        if (value := next((x for x in values if x is not None), None)) is not None:
            total += value * factor
        elif provisional and all(_accumulates(inner, atom) for atom, _ in product):
            ends = ((integral_atom(scope, x.parts[0], x.parts[1], None), q) for x, q in product)
            total += prod((power(scope, *end) for end in ends), start=factor)
        elif not provisional or not any(map(is_arbitrary, alone.walk())):
            raise Refusal("the limit of {} is not known", alone)
        elif decay.stays_large(product, 0):
            raise Refusal("{} does not tend to 0", alone)
        else:
            inner.provided(Premise.FADES, alone)
    return total


def _by_lhopital(decay: Decay, product: Product) -> Term | None:
    """The limit of N/D, for an integral or logarithm N, as that of N′/D′.

    Both are formulas, and so are smooth. Either both tend to 0, or 1/D does. And D′ is not 0 in
    the end: that is shown by its sign, or by a limit of D′/N′ that is not 0.
    """
    inner, scope, s = decay.scope, decay.scope.parent, decay.s
    tops = [pair for pair in product if isinstance(pair[0], Integral | Log) and pair[1] > 0]
    rest = tuple(pair for pair in product if pair not in tops)
    if len(tops) != 1 or not rest or any(map(is_arbitrary, Term({product: 1}).walk())):
        return None
    with suppress(Refusal):
        above, below = Term.product(tops), power(inner, Term({rest: 1}), -1)
        both = (*above.products, *below.products)
        if decay.tends_to_zero(rest) or all(map(decay.tends_to_zero, both)):
            above, below = (reduced(derivative(inner, x, s)) for x in (above, below))
            if inner.holds(below, NONZERO):
                return limit(inner, quotient(inner, above, below), provisional=False)
            ratio = limit(inner, quotient(inner, below, above), provisional=False)
            return power(scope, ratio, -1)
    return None


def by_leading_terms(decay: Decay, product: Product) -> Term | None:
    """The limit of a quotient whose divisors, each cut down to its leading term, cancel it."""
    above, coefficient = ONE, ONE
    for atom, count in product:
        if not isinstance(atom, Base):
            above *= Term.product([(atom, count)])
        elif leading := decay.leading_term(atom.inside):
            above *= Term.product([(x, q * count) for x, q in leading[0]])
            coefficient *= power(decay.scope.parent, leading[1], count)
        else:
            return None
    return coefficient if above == ONE else None


def _accumulates(inner: Scope, atom: Atom) -> bool:
    """Whether the atom is an integral that changes only by its upper limit, a line that rises."""
    if not isinstance(atom, Integral) or atom.high is None:
        return False
    fixed = inner.variable not in atom.body.variables | atom.low.variables
    return fixed and direction(inner, atom.high, inner.variable) > 0


def _limit_of_factors(decay: Decay, product: Product) -> Term | None:
    """The limit of a product of continuous functions of terms that have limits."""
    inner, scope = decay.scope, decay.scope.parent
    with suppress(Refusal):
        result = exp(scope, limit(inner, exponent_of(product), provisional=False))
        for atom, count in (pair for pair in product if not isinstance(pair[0], Exp)):
            if isinstance(atom, Base):
                value = limit(inner, atom.inside, provisional=False)
            elif isinstance(atom, Log):
                value = log(scope, limit(inner, atom.inside, provisional=False))
            elif isinstance(atom, Call) and atom.name in SPECIAL:
                side = direction(inner, atom.parts[0], inner.variable)
                value = (SPECIAL[atom.name].at_infinity or ZERO) * side
            else:
                return None
            if not isinstance(atom, Log) and not scope.holds(value, NONZERO):
                return None
            result *= power(scope, value, count)
        return result
    return None
