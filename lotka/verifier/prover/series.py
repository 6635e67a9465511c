"""The order of an approximation's error, by Taylor's theorem in one small quantity."""

from math import factorial

from lotka import theory
from lotka.notation.trees import Tree
from lotka.verifier.algebra.facts import Facts
from lotka.verifier.algebra.forms import ZERO, Apply, Form, Step, Unsupported, Variable, monomial
from lotka.verifier.algebra.operations import partly, rough_atoms
from lotka.verifier.algebra.quotients import canonical, over_denominator
from lotka.verifier.prover.normaliser import Normaliser
from lotka.verifier.statement.assertion import LOTKA
from lotka.verifier.statement.relations import NONZERO, NOUGHT
from lotka.verifier.statement.variation import moves_r

_MAX_TERMS = 16


class NeverSmall(Unsupported):
    """The hypotheses keep the small quantity away from 0."""


def leading_error(normaliser: Normaliser, claim: Tree, small: Tree, order: int) -> tuple[int, Form]:
    """The first power of the small quantity, up to `order`, in left − right; and its coefficient.

    When r is small, fertility keeps its shape and takes the level that makes r the root.
    """
    hypotheses = normaliser.hypotheses
    if moves_r(hypotheses, claim, small):
        raise Unsupported(f"r changes with {small.name}; differentiate instead")
    _require_reachable(normaliser, small)
    e, first = normaliser.near(ZERO, small.name), len(normaliser.conditions)
    scale = normaliser.fertility_scale
    try:
        with normaliser.varying({small.name: Form.of(e)}):
            if small.name == "r":
                normaliser.fertility_scale = normaliser.power(normaliser.form(LOTKA.lhs), -1)
            with normaliser.varying({}):
                error = canonical(normaliser.difference(claim))
    finally:
        normaliser.fertility_scale = scale
    with partly():
        conditions = normaliser.conditions[first:]
        del normaliser.conditions[first:]
        for each in conditions:
            if e in each.form.free and each.signs == NONZERO:
                # It need only hold beside 0, and does if its series is not zero.
                form = _expansion(normaliser, each.form, e, _MAX_TERMS // 2)[1]
            else:
                form = normaliser.substitute(each.form, {e: ZERO})
            strict = each.signs - {0} if e in each.form.free else each.signs
            normaliser.require(form, strict, each.for_proof)
        return _expansion(normaliser, error, e, order)


def _expansion(normaliser: Normaliser, form: Form, e: Variable, order: int) -> tuple[int, Form]:
    """The first nonzero term of a Laurent series, or else the term of this order."""
    if any(isinstance(atom, Step) for atom in form.walk()):
        raise Unsupported(f"a formula changes with {e.name}")
    above, sums = over_denominator(form)
    rows = [dict(product) for product in above.terms]
    lowest = ((atom, min(row.get(atom, 0) for row in rows)) for atom in above.atoms)
    poles = monomial((atom, -power) for atom, power in lowest if power < 0 and e in atom.free)
    above *= Form.term(poles)
    shift, divisor = 0, Form.of(1)
    for atom, power in (*poles, *((atom, -power) for atom, power in sums)):
        count, term = _first_term(normaliser, Form.term(((atom, 1),)), e, _MAX_TERMS)
        if not term or (count and power.denominator > 1):
            raise Unsupported("{} has no power series", Form.term(((atom, 1),)))
        normaliser.require(term, NONZERO, for_proof=True)
        shift, divisor = shift + int(count * power), divisor * normaliser.power(term, power)
    count, term = _first_term(normaliser, above, e, order + shift)
    return count - shift, normaliser.quotient(term, divisor)


def _avoid_jumps(normaliser: Normaliser, form: Form, e: Variable) -> None:
    """Taylor's theorem needs each function to be smooth, which m is not where it starts or ends."""
    for atom in rough_atoms(form, e):
        if isinstance(atom, Apply):
            normaliser.remarks.append(atom.name)
            for end in normaliser.supports.get(atom.name, ()):
                gap = canonical(normaliser.substitute(atom.parts[0], {e: ZERO}) - end)
                if not gap:
                    raise Unsupported("{} may jump", Form.of(atom))
                normaliser.require(gap, NONZERO)


def _require_reachable(normaliser: Normaliser, small: Tree) -> None:
    """The hypotheses must let the small quantity come near 0, and with r, R0 near 1."""
    closure = Facts(tuple((form, False) for form, _ in normaliser.facts.rows))
    with normaliser.unrecorded():
        for zero in [small, *[theory.R0 - 1] * (small == theory.r)]:
            closure = closure.given(normaliser.form(zero), NOUGHT)
    if closure.contradictory:
        raise NeverSmall(f"the hypotheses keep {small.name} away from 0")


def _first_term(normaliser: Normaliser, form: Form, e: Variable, last: int) -> tuple[int, Form]:
    if last > _MAX_TERMS:
        raise Unsupported("the series is too long")
    for count in range(last + 1):
        _avoid_jumps(normaliser, form, e)
        value = canonical(normaliser.substitute(form, {e: ZERO}))
        if value or count == last:
            return count, value * Form.of(factorial(count)) ** -1
        form = normaliser.derivative(form, e)
    raise AssertionError(last)
