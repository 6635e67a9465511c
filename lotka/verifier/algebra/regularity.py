"""The check that a form has a value, and no pole, throughout a range.

The fundamental theorem needs it: without it, the integral of 1/x² from −1 to 1 would be −2.
"""

from contextlib import suppress

from lotka.verifier.algebra.forms import (
    Apply,
    Atom,
    Exp,
    Form,
    Integral,
    Log,
    Monomial,
    Rational,
    Step,
    Symbol,
    Unsupported,
    Variable,
)
from lotka.verifier.algebra.magnitudes import Infinity, only, support
from lotka.verifier.algebra.operations import (
    Algebra,
    Condition,
    Remark,
    Undecided,
    functions_in,
    real_powers,
)
from lotka.verifier.algebra.quotients import base_of
from lotka.verifier.statement.relations import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    NOUGHT,
    POSITIVE,
    Signs,
)

_AGE = Symbol("the age")


def demands(atom: Atom, exponent: Rational) -> list[tuple[Form, Signs]]:
    """The signs that forms must have for this power of an atom to exist."""
    found = [(atom.inside, POSITIVE)] if isinstance(atom, Log) else []
    if isinstance(atom, Exp) or (exponent.denominator == 1 and exponent > 0):
        return found
    signs = NONZERO if exponent.denominator == 1 else POSITIVE if exponent < 0 else NONNEGATIVE
    return [*found, (base_of(atom), signs)]


def check(algebra: Algebra, form: Form, ranging: frozenset[Symbol] = frozenset()) -> None:
    """Requires that the form be finite for every value, in scope, of the ranging variables."""
    for product in form.terms:
        _check_product(algebra, product, ranging, integrand=False)


def check_range(
    algebra: Algebra,
    form: Form,
    s: Variable,
    ends: tuple[Form, Form | None],
    ranging: frozenset[Symbol] = frozenset(),
    integrand: bool = False,
) -> None:
    """Requires that the form be finite in a closed range; an integrand, at least integrable."""
    if not _delicate(form):
        return
    for scope in algebra.scope.spanning(s, *ends, NONNEGATIVE):
        with algebra.within(scope):
            for product in form.terms:
                _check_product(algebra, product, ranging | {s}, integrand and not ranging - {s})


def _delicate(form: Form) -> bool:
    return any(
        demands(atom, exponent)
        or (isinstance(atom, Integral) and atom.base is None)
        or any(map(_delicate, atom.parts))
        for product in form.terms
        for atom, exponent in product
    )


def _check_product(
    algebra: Algebra, product: Monomial, ranging: frozenset[Symbol], integrand: bool
) -> None:
    tame = _tame_zeros(algebra, product, ranging, integrand)
    tame |= _outweighed_tails(algebra, product) if integrand else set()
    for atom, exponent in product:
        logs = (
            [a.inside for a in atom.inside.atoms if isinstance(a, Log)]
            if isinstance(atom, Exp)
            else []
        )
        for form, signs in demands(atom, exponent):
            if form not in tame:
                _demand(algebra, form, signs, ranging)
        if isinstance(atom, Integral):
            check(algebra, atom.point, ranging)
            # The sign of a product such as k·(s − 15) is not linear, so it is given as a fact.
            signs = algebra.scope.sign(atom.point) if len(atom.point.terms) > 1 else ANY
            known = algebra.scope.given(atom.point, signs) if signs == NONNEGATIVE else None
            with algebra.within(known or algebra.scope):
                _check_integral(algebra, atom, ranging)
        elif logs and tame.issuperset(logs):
            for inner, rest in atom.parts[0].collect(lambda a: isinstance(a, Log)).items():
                for part in (rest, *(log.parts[0] for log, _ in inner)):
                    check(algebra, part, ranging)
        else:
            for part in atom.parts:
                check(algebra, part, ranging)


def _tame_zeros(
    algebra: Algebra, product: Monomial, ranging: frozenset[Symbol], integrand: bool
) -> set[Form]:
    """Each u ≥ 0 at whose zero the product stays finite, or for an integrand, integrable."""
    powers = real_powers(product)
    for atom, exponent in product if integrand else ():
        alone = all(other == atom or not demands(other, q) for other, q in product)
        if alone and not isinstance(atom, Exp):
            powers.setdefault(base_of(atom), Form.of(exponent))
    tame = set()
    for base, power in powers.items():
        simple = integrand and any(base.line(s) for s in ranging) and len(powers) == 1
        if algebra.scope.holds(base, NONNEGATIVE) and algebra.scope.holds(power + simple, POSITIVE):
            tame.add(base)
    return tame


def _outweighed_tails(algebra: Algebra, product: Monomial) -> set[Form]:
    """Tails T = ∫ m·(positive) that divide the product, where more tails of m multiply it.

    Any tail of m times something bounded is at most a multiple of T, so the product tends to 0
    with T. It is taken to be 0 where T is.
    """
    tails: dict[tuple[Form, Atom], list[tuple[Integral, Rational]]] = {}
    for atom, exponent in product:
        if isinstance(atom, Integral) and atom.base is None:
            for part, power in only(atom.body):
                supported = isinstance(part, Apply) and part.name in algebra.supports
                if supported and power == 1 and algebra.facts.holds(Form.of(part), NONNEGATIVE):
                    key = (atom.point, part.with_parts(part.parts[0].renamed(atom.variable, _AGE)))
                    tails.setdefault(key, []).append((atom, exponent))
    return {
        Form.of(atom)
        for group in tails.values()
        for atom, exponent in group
        if sum(power for _, power in group) > 0
        and all(
            sum(not isinstance(x, Exp) for x in each.body.atoms) == 1 for each, q in group if q < 0
        )
    }


def _check_integral(algebra: Algebra, atom: Integral, ranging: frozenset[Symbol]) -> None:
    t = algebra.fresh()
    body = atom.opened(t)
    if atom.base is None and not Infinity(algebra, t).integrable(only(body)):
        raise Unsupported("{} may not converge", Form.of(atom))
    ends = (atom.point, None) if atom.base is None else (atom.base, atom.point)
    inside = ranging if body.free & ranging else frozenset()
    if inside or not atom.point.free & ranging:
        check_range(algebra, body, t, ends, inside, integrand=True)
    else:
        first = len(algebra.conditions)
        check_range(algebra, body, t, ends, integrand=True)
        for condition in algebra.conditions[first:]:
            if condition.form.free & ranging:
                raise Unsupported("{} may vanish in the range", condition.form)


def _demand(algebra: Algebra, form: Form, signs: Signs, ranging: frozenset[Symbol]) -> None:
    if not form.free & ranging:
        # The range may be empty, so what follows from its not being so must not be used.
        with algebra.within(algebra.scope if form.varies else algebra.facts):
            algebra.require(form, signs, for_proof=True)
    elif not algebra.scope.holds(form, signs):
        _assume(algebra, form, signs, ranging, strictly_inside=POSITIVE)


def settle(algebra: Algebra, condition: Condition, s: Variable) -> None:
    """Deals with what an integrand requires of its variable, in the scope of an open range.

    An integrand may lack a value at isolated points.
    """
    form, signs = condition.form, condition.signs
    if algebra.scope.holds(form, signs):
        return
    coefficients = form.by(s)
    if signs == NONZERO and all(all(atom == s for atom, _ in m) for m in coefficients):
        if not any(algebra.scope.holds(value, NONZERO) for value in coefficients.values()):
            highest = max(coefficients, key=lambda m: dict(m).get(s, 0))
            algebra.require(coefficients[highest], NONZERO, condition.for_proof)
        return
    _assume(algebra, form, signs, frozenset([s]), strictly_inside=NONNEGATIVE)


def _assume(
    algebra: Algebra, form: Form, signs: Signs, ranging: frozenset[Symbol], strictly_inside: Signs
) -> None:
    """Makes a stated condition of a sign that some choice of the arbitrary functions would give."""
    possible = algebra.scope.sign(form)
    plausible = isinstance(form.atom, Apply) or possible <= NONNEGATIVE
    plausible &= bool(possible & signs and functions_in(form))
    plausible &= not any(isinstance(atom, Step) for atom in form.walk())
    for product in form.terms if plausible else ():
        for s in ranging:
            assert isinstance(s, Variable)
            lows, highs = support(algebra, product, s)
            margins = [Form.of(s) - low for low in lows] + [high - s for high in highs]
            inside = NONNEGATIVE if isinstance(form.atom, Apply) else strictly_inside
            plausible &= all(algebra.scope.holds(margin, inside) for margin in margins)
        for atom, _ in product:
            if isinstance(atom, Integral) and atom.base is not None and len(form.terms) == 1:
                plausible &= algebra.scope.holds(atom.point - atom.base, NONZERO)
    if not plausible or _known_to_fail(algebra, form, signs, ranging):
        raise Unsupported("{} may vanish or change sign in the range of integration", form)
    relation = {NONZERO: "≠", POSITIVE: ">", NONNEGATIVE: "≥"}[signs]
    algebra.remarks.append(Remark(f"{{}} {relation} 0 in the range of integration", (form,)))


def _known_to_fail(algebra: Algebra, form: Form, signs: Signs, ranging: frozenset[Symbol]) -> bool:
    """Whether what is assumed of its functions at single points may deny a form these signs."""
    names = functions_in(form) - {algebra.hazard}
    stated = (*map(Form.of, algebra.values), *(row for row, _ in algebra.facts.rows))
    calls = (x for each in stated for x in each.atoms if isinstance(x, Apply) and x.name in names)
    points = dict.fromkeys(part for call in calls for part in call.parts if not part.varies)
    found = set()
    for s in ranging:
        for point in points:
            if not algebra.scope.given(point - s, NOUGHT).contradictory:
                with suppress(Undecided, Unsupported):
                    found.add(algebra.facts.sign(algebra.substitute(form, {s: point})))
    return any(not each & signs for each in found) or {POSITIVE, NEGATIVE} <= found
