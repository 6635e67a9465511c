"""The order of an approximation's error, by Taylor's theorem in one small quantity."""

from math import factorial

from lotka import theory
from lotka.notation.trees import Tree
from lotka.verifier.algebra.facts import Facts
from lotka.verifier.algebra.forms import Step, Unsupported
from lotka.verifier.algebra.operations import partly
from lotka.verifier.certificate import Row
from lotka.verifier.checker.nearness import cleared
from lotka.verifier.polynomials.atoms import ZERO, Term, Variable
from lotka.verifier.polynomials.lowest_terms import reduced
from lotka.verifier.prover.normaliser import Normaliser
from lotka.verifier.statement.assertion import LOTKA
from lotka.verifier.statement.relations import NONZERO, NOUGHT
from lotka.verifier.statement.variation import moves_r

_MAX_TERMS = 16


class NeverSmall(Unsupported):
    """The hypotheses keep the small quantity away from 0."""


def leading_error(normaliser: Normaliser, claim: Tree, small: Tree, order: int) -> tuple[int, Term]:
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
        with normaliser.varying({small.name: Term.of(e)}):
            if small.name == "r":
                normaliser.fertility_scale = normaliser.power(normaliser.form(LOTKA.lhs), -1)
            with normaliser.varying({}):
                error = reduced(normaliser.difference(claim))
    finally:
        normaliser.fertility_scale = scale
    with partly():
        conditions = normaliser.conditions[first:]
        del normaliser.conditions[first:]
        for each in conditions:
            if e in each.form.variables and each.signs == NONZERO:
                # It need only hold beside 0, and does if its series is not zero.
                form = _expansion(normaliser, each.form, e, _MAX_TERMS // 2)[1]
            else:
                form = normaliser.substitute(each.form, {e: ZERO})
            strict = each.signs - {0} if e in each.form.variables else each.signs
            normaliser.require(form, strict, each.for_proof)
        return _expansion(normaliser, error, e, order)


def _expansion(normaliser: Normaliser, form: Term, e: Variable, order: int) -> tuple[int, Term]:
    """The first nonzero term of a Laurent series, or else the term of this order."""
    if any(isinstance(atom, Step) for atom in form.walk()):
        raise Unsupported("a formula changes with the small quantity")
    above, divisors = cleared(form)
    shift, divisor = 0, Term.of(1)
    for base, power in divisors.items():
        count, term = _first_term(normaliser, base, e, _MAX_TERMS)
        if not term:
            raise Unsupported("{} has no power series", base)
        normaliser.require(term, NONZERO, for_proof=True)
        shift, divisor = shift + count * power, divisor * normaliser.power(term, power)
    count, term = _first_term(normaliser, above, e, order + shift)
    return count - shift, normaliser.quotient(term, divisor)


def _require_reachable(normaliser: Normaliser, small: Tree) -> None:
    """The hypotheses must let the small quantity come near 0, and with r, R0 near 1."""
    closure = Facts.of({}, {})
    closure.rows = [Row(form, False) for form, _ in normaliser.facts.rows]
    with normaliser.unrecorded():
        for zero in [small, *[theory.R0 - 1] * (small == theory.r)]:
            closure = closure.given(normaliser.form(zero), NOUGHT)
    if closure.contradictory:
        raise NeverSmall(f"the hypotheses keep {small.name} away from 0")


def _first_term(normaliser: Normaliser, form: Term, e: Variable, last: int) -> tuple[int, Term]:
    if last > _MAX_TERMS:
        raise Unsupported("the series is too long")
    for count in range(last + 1):
        value = reduced(normaliser.substitute(form, {e: ZERO}))
        if value or count == last:
            return count, value * Term.of(factorial(count)) ** -1
        form = normaliser.derivative(form, e)
    raise AssertionError(last)
