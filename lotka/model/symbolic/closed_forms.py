"""A table of the definite integrals that the standard laws lead to.

`sympy.integrate` is not used: it can run for hours, and some of its branches for a zero rate are
wrong. Each rule here either recognises a term or passes, and trusts only signs that SymPy deduces.
"""

from math import prod

import sympy
from sympy import S, exp, oo

from lotka.model.symbolic.nodes import ORDERS, Formula, removable
from lotka.model.symbolic.terms import MAX_DEGREE, Term, degree, line_of, split


def closed_form(body: Formula, a: Formula, lower: Formula, upper: Formula) -> Formula | None:
    """∫ body da, or None. It is `oo` if the integral is known to diverge to infinity.

    >>> a, k = sympy.symbols("a k", positive=True)
    >>> closed_form(a * exp(-k * a), a, S.Zero, oo)
    k**(-2)
    """
    if (value := _power_times_its_log(body, a, lower, upper)) is not None:
        return value
    terms = split(body, a, lower, upper)
    if terms is None:
        return None
    values = []
    for term in terms:
        value = next((value for rule in _RULES if (value := rule(term)) is not None), None)
        if value is None or (value is oo and len(terms) > 1):  # terms may diverge only apart
            return None
        values.append(value)
    return sympy.Add(*values)


def _power_times_its_log(body: Formula, a: Formula, *ends: Formula) -> Formula | None:
    """∫ P·log P = B·P·(log P − k/(k + 1))/((k + 1)·B′), for P = Bᵏ with B linear and k > 0."""
    logs = [x for x in sympy.Mul.make_args(body) if isinstance(x, sympy.log) and x.has(a)]
    if len(logs) != 1 or oo in ends:
        return None
    curve = logs[0].args[0]
    (base, k), scale = curve.as_base_exp(), body / (curve * logs[0])
    if scale.has(a) or k.has(a) or not k.is_positive or (line := line_of(base, a)) is None:
        return None
    primitive = base * curve * (logs[0] - k / (k + 1)) / ((k + 1) * line[1])
    first, last = (S.Zero if base.subs(a, x) == 0 else primitive.subs(a, x) for x in ends)
    return scale * (last - first)


def _growth(formula: Formula, a: Formula) -> tuple[Formula, Formula] | None:
    """c and b, if the formula is c·exp(b·a)."""
    scale, shape = sympy.factor_terms(formula).as_independent(a, as_Add=False)
    if isinstance(shape, exp) and not (slope := shape.exp.diff(a)).has(a):
        return scale * shape.subs(a, 0), slope
    return None


def _monomial(formula: Formula, a: Formula) -> tuple[Formula, Formula] | None:
    """c and k, if the formula is c·a^k."""
    scale, shape = sympy.expand_power_base(formula).as_independent(a, as_Add=False)
    base, power = shape.as_base_exp()
    return (scale, power) if base == a and not power.has(a) else None


def _if_positive(margin: Formula, value: Formula) -> Formula:
    """An integral to infinity, which exists only where the margin is positive."""
    return oo if margin.is_nonpositive else sympy.Piecewise((value, margin > 0))


def _exponential(term: Term) -> Formula | None:
    """∫ P·exp(−k·a) = −exp(−k·a)·Σ P⁽ʲ⁾/k^(j + 1), with the limit where k = 0."""
    if term.powers or term.curve != 0:
        return None
    k, coefficients = term.rate, term.coefficients()

    def moment(n: int) -> Formula:
        scaled = [(c / (j + n + 1), j + n + 1) for j, c in enumerate(coefficients)]
        return term.between(lambda age: sympy.Add(*(c * age**j for c, j in scaled)))

    def antiderivative(age: Formula) -> Formula:
        if age is oo:
            return S.Zero
        slopes = enumerate(term.coefficients(age))
        return -exp(-k * age) * sympy.Add(
            *(c * sympy.factorial(j) / k ** (j + 1) for j, c in slopes)
        )

    if not coefficients:
        return S.Zero
    if term.upper is oo:
        return _if_positive(k, term.between(antiderivative))
    if k.is_zero:
        return moment(0)
    if k.is_nonzero:
        return term.between(antiderivative)
    series = [(-1) ** n * moment(n) / sympy.factorial(n) for n in range(ORDERS)]
    return removable(k, term.between(antiderivative), series)


def _power(term: Term) -> Formula | None:
    """∫ u^(g − 1)·exp(−k·u) du, where u is linear in a: a power, a logarithm, or an incomplete
    gamma function. If k may be negative, that is written u^g·₁F₁(g; g + 1; −k·u)/g."""
    if len(term.powers) != 1 or term.curve != 0 or term.powers[0][1].has(term.a):
        return None
    base, power = term.powers[0]
    if (line := line_of(base, term.a)) is None:
        return None
    origin, slope = line
    k, first, last = term.rate / slope, base.subs(term.a, term.lower), base.subs(term.a, term.upper)
    endless = term.upper is oo
    if endless and not slope.is_positive:
        return None

    def monomial(g: Formula) -> Formula | None:
        if not g.is_positive and (k != 0 or first.is_zero or last.is_zero):
            return None
        if k == 0 and g.is_positive:
            return None if endless else (last**g - first**g) / g
        if k == 0 and endless:
            falling = (g < 0) & (first > 0)
            return None if g.is_zero else sympy.Piecewise((-(first**g) / g, falling))
        if k == 0:
            # There is a pole in the range, unless u has one sign at both ends.
            value = sympy.log(last / first) if g.is_zero else (last**g - first**g) / g
            known = g.is_zero or g.is_nonzero
            return sympy.Piecewise((value, _same_sign(first, last))) if known else None
        if endless:
            tail = sympy.gamma(g) if first == 0 else sympy.uppergamma(g, k * first)
            return None if k.is_nonpositive else _if_positive(k, tail / k**g)

        def up_to(u: Formula) -> Formula:
            if k.is_positive:
                return sympy.lowergamma(g, k * u) / k**g
            return u**g * sympy.hyper([g], [g + 1], -k * u) / g

        return up_to(last) - up_to(first)

    parts = [
        (c, monomial(power + j + 1))
        for j, c in enumerate(term.coefficients(origin, 1 / slope))
        if c != 0
    ]
    if any(value is None for _, value in parts):
        return None
    return exp(-term.rate * origin) / slope * sympy.Add(*(c * value for c, value in parts))


def _same_sign(one: Formula, other: Formula) -> Formula:
    if one.is_positive or other.is_positive:
        return (one > 0) & (other > 0)
    return one * other > 0


def _beta(term: Term) -> Formula | None:
    """∫₀¹ t^(p − 1)·(1 − t)^(q − 1)·exp(−z·t) dt = B(p, q)·₁F₁(p; p + q; −z)."""
    if len(term.powers) != 2 or term.curve != 0 or term.upper is oo:
        return None
    a, width = term.a, term.upper - term.lower
    for (rising, p), (falling, q) in (term.powers, term.powers[::-1]):
        ends = rising.subs(a, term.lower), falling.subs(a, term.upper)
        if not (line_of(rising, a) and line_of(falling, a)) or ends != (0, 0):
            continue
        if (p + q).has(a) or not ((p + 1).is_positive and (q + 1).is_positive):
            return None
        z = term.rate * width
        moments = (
            c
            * sympy.gamma(p + j + 1)
            * sympy.gamma(q + 1)
            / sympy.gamma(p + q + j + 2)
            * (1 if z == 0 else sympy.hyper([p + j + 1], [p + q + j + 2], -z))
            for j, c in enumerate(term.coefficients(term.lower, width))
        )
        scale = rising.subs(a, term.upper) ** p * falling.subs(a, term.lower) ** q
        return scale * width * exp(-term.rate * term.lower) * sympy.Add(*moments)
    return None


def _gaussian(term: Term) -> Formula | None:
    """With u = a − centre, Iₙ = ∫ uⁿ·exp(−c·u²) = ((n − 1)·Iₙ₋₂ − uⁿ⁻¹·exp(−c·u²))/(2c)."""
    c = -term.curve / term.a**2
    if term.powers or c.has(term.a) or not c.is_positive:
        return None
    centre = sympy.expand(-term.rate / (2 * c))

    def tail(age: Formula) -> Formula:
        if age is oo:
            return S.Zero
        u = age - centre
        found = [S.Zero, sympy.sqrt(sympy.pi / c) * sympy.erfc(sympy.sqrt(c) * u) / 2]
        coefficients = term.coefficients(centre)
        for n in range(1, len(coefficients)):
            found.append(((n - 1) * found[-2] + u ** (n - 1) * exp(-c * u**2)) / (2 * c))
        return sympy.Add(*(x * y for x, y in zip(coefficients, found[1:], strict=False)))

    return -exp(c * centre**2) * term.between(tail)


def _gompertz(term: Term) -> Formula | None:
    """∫ exp(−k·a − c·exp(b·a)) da = −c^(k/b)·Γ(−k/b, c·exp(b·a))/b, for b, c > 0."""
    growth = _growth(-term.curve, term.a)
    if term.powers or term.polynomial.has(term.a) or growth is None:
        return None
    c, b = growth
    if not (c.is_positive and b.is_positive):
        return None
    tail = term.between(
        lambda x: 0 if x is oo else sympy.uppergamma(-term.rate / b, c * exp(b * x))
    )
    return -term.polynomial * c ** (term.rate / b) * tail / b


def _powers_of_age(term: Term, others: int) -> list[tuple[Formula, Formula]] | None:
    """The pairs (c, g) in Σ c·a^(g − 1), if that is all of the term but for `others` powers."""
    found = [(_monomial(base, term.a), power) for base, power in term.powers]
    plain = [
        (*monomial, power) for monomial, power in found if monomial and monomial[0].is_positive
    ]
    if len(found) - len(plain) != others or any(power.has(term.a) for _, power in found):
        return None
    scale, shift = prod(c**power for c, _, power in plain), sum(k * power for _, k, power in plain)
    return [(scale * c, S(j + 1) + shift) for j, c in enumerate(term.coefficients()) if c != 0]


def _weibull(term: Term) -> Formula | None:
    """∫ a^(g − 1)·exp(−c·a^k) da = −Γ(g/k, c·a^k)/(k·c^(g/k)), for c, k, g > 0."""
    monomial, powers = _monomial(-term.curve, term.a), _powers_of_age(term, others=0)
    if monomial is None or powers is None or term.rate != 0 or not term.over_ages:
        return None
    c, k = monomial
    if not all(x.is_positive for x in (c, k, *(g for _, g in powers))):
        return None

    def tail(age: Formula, s: Formula) -> Formula:
        return 0 if age is oo else sympy.gamma(s) if age == 0 else sympy.uppergamma(s, c * age**k)

    return -term.between(
        lambda age: sympy.Add(*(x * tail(age, g / k) / (k * c ** (g / k)) for x, g in powers))
    )


def _hadwiger(term: Term) -> Formula | None:
    """∫₀^∞ a^(g − 1)·exp(−k·a − c/a) da = 2·(c/k)^(g/2)·K_g(2·√(c·k)), for c, k > 0."""
    c, k, powers = -term.curve * term.a, term.rate, _powers_of_age(term, others=0)
    if c.has(term.a) or not c.is_positive or powers is None or (term.lower, term.upper) != (0, oo):
        return None
    z = 2 * sympy.sqrt(c) * sympy.sqrt(k)
    parts = (
        x * c ** (g / 2) / k ** (g / 2) * sympy.expand_func(sympy.besselk(g, z)) for x, g in powers
    )
    return None if k.is_nonpositive else _if_positive(k, 2 * sympy.Add(*parts))


def _log_logistic(term: Term) -> Formula | None:
    """∫₀^∞ a^(g − 1)·(1 + c·a^k)^−q da = B(g/k, q − g/k)/(k·c^(g/k)), for 0 < g < q·k."""
    powers = _powers_of_age(term, others=1)
    if (
        powers is None
        or len(powers) != 1
        or (term.rate, term.curve, term.lower, term.upper) != (0, 0, 0, oo)
    ):
        return None
    base, power = next(pair for pair in term.powers if not _monomial(pair[0], term.a))
    one, rest = base.as_independent(term.a, as_Add=True)
    if not one.is_positive or (monomial := _monomial(rest / one, term.a)) is None:
        return None
    (c, k), (x, g), q = monomial, powers[0], -power
    if not all(value.is_positive for value in (c, k, g, q)):
        return None
    if (q * k - g).is_nonpositive:
        return oo
    whole = sympy.gamma(g / k) * sympy.gamma(q - g / k) / sympy.gamma(q)
    return _if_positive(q * k - g, x * one**power * whole / (k * c ** (g / k)))


def _logistic(term: Term) -> Formula | None:
    """∫ exp(−k·a)·(A + B·exp(b·a))^−q da = −w^s·₂F₁(q, s; s + 1; −A·w/B)/(s·b·B^q), where
    w = exp(−b·a) and s = q + k/b, for B, b, s > 0: Kannisto's law and the gamma-Gompertz."""
    if len(term.powers) != 1 or term.curve != 0 or term.polynomial.has(term.a):
        return None
    (base, power), a = term.powers[0], term.a
    if power.has(a) or degree(base, a) > MAX_DEGREE:
        return None
    A, rest = sympy.expand_mul(base).as_independent(a, as_Add=True)
    if (growth := _growth(rest, a)) is None:
        return None
    (B, b), q = growth, -power
    s = q + term.rate / b
    if not (B.is_positive and b.is_positive and (s.is_positive or term.upper is oo)):
        return None

    # The base rises, so it has no zero in the range if it is positive at age 0 or at both ends.
    ends = [S.Zero] if term.over_ages else [x for x in (term.lower, term.upper) if x is not oo]
    if not (A.is_nonnegative or all(sympy.cancel(base.subs(a, x)).is_positive for x in ends)):
        return None

    def tail(age: Formula) -> Formula:
        if age is oo:
            return S.Zero
        return exp(-s * b * age) * sympy.hyper(
            [q, s], [s + 1], sympy.cancel(-A / B) * exp(-b * age)
        )

    return (
        oo
        if s.is_nonpositive
        else _if_positive(s, -term.polynomial * term.between(tail) / (B**q * s * b))
    )


_RULES = (
    _exponential,
    _power,
    _beta,
    _gaussian,
    _gompertz,
    _weibull,
    _hadwiger,
    _log_logistic,
    _logistic,
)
