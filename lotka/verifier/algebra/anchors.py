"""The linear change of variable that gives an integrand its standard form."""

from fractions import Fraction

from lotka.verifier.algebra.forms import point_of, shape
from lotka.verifier.algebra.operations import Algebra
from lotka.verifier.checker.special import SPECIAL
from lotka.verifier.polynomials.atoms import (
    ONE,
    ZERO,
    Atom,
    Base,
    Call,
    Exp,
    Integral,
    Log,
    Product,
    Term,
    Variable,
)
from lotka.verifier.polynomials.lowest_terms import base_of, exponent_of
from lotka.verifier.statement.relations import POSITIVE


def anchored(algebra: Algebra, product: Product, s: Variable) -> tuple[Term, Term] | None:
    """A product's standard variable t = λs + c, and the product as a form in t, times ds/dt.

    The form is written in s. There is none if s is the standard variable already.
    """
    candidates = _linear_arguments(product, s, algebra)
    if not candidates or candidates == [Term.of(s)]:
        return None
    options = []
    for argument in candidates:
        slope, intercept = argument.line(s) or (ONE, ZERO)
        back = algebra.quotient(Term.of(s) - intercept, slope)
        form = algebra.substitute(Term.product(product), {s: back})
        functions = {a for a in form.walk() if isinstance(a, Call | Integral) and s in a.variables}
        outline = sorted(shape(key.replace(s, "$")) for key in functions)
        rank = (len(str(outline)), outline, argument != Term.of(s))
        options.append((rank, argument, form * algebra.power(slope, -1)))
    _, argument, form = min(options, key=lambda option: option[0])
    return None if argument == Term.of(s) else (argument, form)


def _as_in_gamma(product: Product, s: Variable, algebra: Algebra) -> Term | None:
    """c·u, if the product is a polynomial times u^k·exp(−c·u), for a line u and c > 0."""
    powers = exponent_of(product).by(s)
    rate, logs = -powers.pop(((s, 1),), ZERO), [Term.product(m).atom for m in powers]
    if not rate or len(logs) != 1 or not isinstance(log := logs[0], Log):
        return None
    line = log.inside.line(s)
    bases = {base_of(atom) for atom, _ in product if not isinstance(atom, Exp)}
    if line and bases <= {log.inside, Term.of(s)} and algebra.facts.holds(rate * line[0], POSITIVE):
        return algebra.quotient(rate * log.inside, line[0])
    return None


def _linear_arguments(product: Product, s: Variable, algebra: Algebra) -> list[Term]:
    """The linear forms in s that could serve as the variable of a product.

    A lone linear form with a pole or a branch point comes first. Otherwise they are the arguments
    of the foremost kind of function: one with a support, then survival, a tail, and the rest.
    """
    if euler := _as_in_gamma(product, s, algebra):
        return [euler]
    singular: set[Term] = {Term.of(s)} if dict(product).get(s, 0) < 0 else set()
    found: dict[tuple[int, str], list[Term]] = {}

    def visit(atom: Atom, nested: bool) -> None:
        parts = (point_of(atom),) if isinstance(atom, Integral) else atom.parts
        for part in parts:
            line, kind = part.line(s), None
            if line and isinstance(atom, Base | Log):
                singular.add(part * (1 / abs(Fraction(line[0].number or 1))))
            elif line and isinstance(atom, Call) and atom.name not in SPECIAL:
                kind = (0 if atom.name in algebra.supports else 3 + nested, atom.name)
            elif line and isinstance(atom, Integral):
                falling = 1 if nested else 2 if atom.high is None else 5
                kind = (falling, shape(atom.body.key))
            if kind and part not in found.setdefault(kind, []):
                found[kind].append(part)
            for inner in part.atoms:
                if s in inner.variables:
                    visit(inner, True)

    for atom, _ in product:
        visit(atom, False)
    return list(singular) if len(singular) == 1 else found[min(found)] if found else []
