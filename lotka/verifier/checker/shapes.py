"""Signs that a quantity shows by its shape, and that are lost once it is multiplied out.

The classical inequalities are of this kind. That of Cauchy and Schwarz is the integral of a weight
times a square, and Jensen's is that of a weight times the height of exp above a tangent.
"""

from collections.abc import Callable

from lotka.notation.trees import Tree
from lotka.verifier import certificate
from lotka.verifier.certificate import Instance, Over, Refusal, Shape, Summed
from lotka.verifier.checker.analysis import admit, by_fundamental_theorem, integrate, substitute
from lotka.verifier.checker.constructors import exp
from lotka.verifier.checker.scope import Scope, signs_of_product, signs_of_sum
from lotka.verifier.checker.telescoping import stated_indices, total
from lotka.verifier.polynomials.atoms import ONE, Term
from lotka.verifier.polynomials.lowest_terms import reduced
from lotka.verifier.statement.relations import (
    NONNEGATIVE,
    NONZERO,
    NOUGHT,
    POSITIVE,
    RELATIONS,
    Signs,
)

PremiseAt = Callable[[Scope, Tree, tuple[Term, ...]], Term]


def signed(scope: Scope, shape: Shape, premise_at: PremiseAt) -> tuple[Term, Signs]:
    """The value of a shape, and the signs that it may have.

    Inside an integral, the signs may fail at finitely many values of the innermost variable.
    """
    match shape:
        case Term():
            term = admit(scope, shape)
            return term, scope.sign(reduced(term))
        case certificate.Square(term):
            term = admit(scope, term)
            return term * term, _signs_if_zero_only_with(scope, term)
        case certificate.AboveTangent(u):
            u = admit(scope, u)
            return exp(scope, u) - u - 1, _signs_if_zero_only_with(scope, u)
        case Instance(premise, ages):
            return premise_at(scope, premise, ages), RELATIONS[premise.rel_op]
        case certificate.Plus(parts) if parts:
            found = [signed(scope, part, premise_at) for part in parts]
            return Term.sum(x for x, _ in found), signs_of_sum([x for _, x in found])
        case certificate.Times(parts):
            return _product([signed(scope, part, premise_at) for part in parts])
        case Over():
            return _integral(scope, shape, premise_at)
        case Summed(_, _, factors) if all(isinstance(x, Term | Instance | Summed) for x in factors):
            return _sum(scope, shape, premise_at)
    raise Refusal("there are no rules for this shape")


def _product(parts: list[tuple[Term, Signs]]) -> tuple[Term, Signs]:
    total, total_signs = ONE, POSITIVE
    for term, signs in parts:
        total, total_signs = total * term, signs_of_product(total_signs, signs)
    return total, total_signs


def _signs_if_zero_only_with(scope: Scope, term: Term) -> Signs:
    """The signs of what is positive except where the term is 0. A sloping line is 0 only once."""
    term = reduced(term)
    line = term.line(scope.variable) if scope.ranges else None
    sloping = line is not None and scope.holds(reduced(line[0]), NONZERO)
    return POSITIVE if sloping or scope.holds(term, NONZERO) else NONNEGATIVE


def _integral(scope: Scope, shape: Over, premise_at: PremiseAt) -> tuple[Term, Signs]:
    """An integral over a rising range has the one sign of its integrand.

    It is not 0 if the integral of the first factor, the weight, is not, and no other factor is 0.
    """
    low = reduced(admit(scope, shape.low))
    high = None if shape.high is None else reduced(admit(scope, shape.high))
    length = POSITIVE if high is None else scope.sign(reduced(high - low))
    if not shape.factors or not length <= NONNEGATIVE:
        raise Refusal("the limits of an integral are not shown to be in order")
    inner = scope.between(low, high)
    (weight, weight_signs), *others = (signed(inner, x, premise_at) for x in shape.factors)
    rest, rest_signs = _product(others)
    signs = signs_of_product(weight_signs, rest_signs)
    if signs >= NONZERO or not signs:
        raise Refusal("the sign of {} is not known", weight * rest)
    if shape.antiderivative is None:
        value = integrate(scope, lambda _: weight * rest, low, high)
    else:
        value = by_fundamental_theorem(inner, weight * rest, shape.antiderivative)
    if 0 not in signs:
        return value, signs_of_product(length, signs)
    if 0 not in rest_signs and others and signs != NOUGHT:
        mass = integrate(scope, lambda _: weight, low, high)
        if scope.holds(reduced(mass), NONZERO):
            return value, signs - NOUGHT
    return value, signs


def _sum(scope: Scope, shape: Summed, premise_at: PremiseAt) -> tuple[Term, Signs]:
    """A sum has the one sign of its terms. Each factor has its sign at every index."""
    low, high = (reduced(admit(scope, limit)) for limit in (shape.low, shape.high))
    inner = stated_indices(scope, low, high)
    body, signs = _product([signed(inner, factor, premise_at) for factor in shape.factors])
    value = total(inner, lambda within, index: substitute(within, body, inner.variable, index))
    return value, inner.signs_of_sum(signs)
