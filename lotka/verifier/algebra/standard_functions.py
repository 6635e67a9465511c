"""Arithmetic and the standard functions, applied to forms, with what each requires."""

from fractions import Fraction

from lotka.verifier.algebra.forms import HAZARD, Meaningless, Unsupported, point_of
from lotka.verifier.algebra.operations import Algebra, first_step, functions_in
from lotka.verifier.checker import interpretation
from lotka.verifier.checker.special import SPECIAL
from lotka.verifier.polynomials.atoms import ONE, ZERO, Atom, Call, Exp, Integral, Term
from lotka.verifier.polynomials.lowest_terms import factored, reduced
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import NONNEGATIVE, NONZERO, NOUGHT, POSITIVE, Signs

_HALF = Fraction(1, 2)


def operation(algebra: Algebra, name: str, parts: list[Term]) -> Term:
    """The result of the operation for which SymPy has this name."""
    match name, parts:
        case "Add" | "Mul", _:
            return interpretation.operation(algebra.facts, name, parts)
        case "Pow", [base, exponent]:
            return raised(algebra, base, reduced(exponent))
        case "exp", [power]:
            return algebra.exp(power)
        case "log", [inside]:
            algebra.require(inside, POSITIVE)
            return algebra.log(inside)
        case "sinh" | "cosh" | "tanh" | "erfc" | "Pi" | "Exp1", _:
            return algebra.updated(interpretation.operation(algebra.facts, name, parts))
        case "tan", [_]:
            return algebra.apply("sin", parts) * raised(algebra, algebra.apply("cos", parts), -ONE)
        case _, [_] if name in SPECIAL:
            return algebra.apply(name, parts)
        case "gamma", [shape]:
            return _gamma(algebra, reduced(shape))
        case "Abs", [inside]:
            return _larger(algebra, inside, -inside)
        case "Max" | "Min", [first, *rest]:
            side = 1 if name == "Max" else -1
            for part in rest:
                first = _larger(algebra, first * side, part * side) * side
            return first
        case "sign", [inside]:
            return indicator(algebra, inside, POSITIVE) - indicator(algebra, -inside, POSITIVE)
        case "Heaviside", [inside, *middle]:
            at_zero = indicator(algebra, inside, NOUGHT) * (middle[0] if middle else _HALF)
            return indicator(algebra, inside, POSITIVE) + at_zero
        case "NaN" | "ComplexInfinity", []:
            raise Meaningless("it holds a division by zero")
        case "Infinity" | "NegativeInfinity", []:
            raise Unsupported("oo is no number: it may only be a limit of integration")
    raise Unsupported(f"there are no rules for {name}")


def raised(algebra: Algebra, base: Term, exponent: Term) -> Term:
    """A power, with what it requires of its base."""
    if (number := exponent.number) is None:
        if step := first_step(base):
            return algebra.by_branch(step, base, lambda branch: raised(algebra, branch, exponent))
        mortal = vanishes_with_survival(algebra, exponent)
        if not reduced(base) and algebra.scope.holds(exponent, POSITIVE) and not mortal:
            return ZERO
        if not algebra.scope.sign(base) & POSITIVE:
            raise Unsupported("there are no rules for a power of {}", base)
        # A negative base may have a meaning, but has no rules.
        algebra.require(base, POSITIVE, for_proof=not algebra.scope.holds(base, NONNEGATIVE))
        return algebra.exp(exponent * algebra.log(base))
    if number.denominator > 1:
        algebra.require(base, POSITIVE if number < 0 else NONNEGATIVE, number.denominator % 2 == 1)
    elif number < 0:
        algebra.require(reduced(base), NONZERO)
    return algebra.power(base, number)


def _gamma(algebra: Algebra, shape: Term) -> Term:
    """Euler's integral."""
    if not algebra.scope.holds(shape, POSITIVE):
        raise Unsupported("gamma has rules only for a positive argument, and {} may not be", shape)
    t = algebra.fresh("t")
    body = algebra.exp((shape - 1) * algebra.log(Term.of(t)) - t)
    return algebra.integral(body, t, ZERO, None)


def _larger(algebra: Algebra, one: Term, other: Term) -> Term:
    if not algebra.differentiating and algebra.scope.holds(one - other, NONNEGATIVE):
        return one
    if one.number is not None:  # So that in Max(0, u) the branch of u has u > 0.
        one, other = other, one
    return other + (one - other) * algebra.step(one - other)


def indicator(algebra: Algebra, form: Term, signs: Signs) -> Term:
    """1 where the form has one of these signs, and 0 elsewhere."""
    for part, _ in factored(form)[1] if HAZARD in functions_in(form) else ():
        # The normal form takes survival to be positive, but at high ages it may be 0.
        if any(_at_an_age(algebra, atom) for atom in part.atoms) and 0 not in algebra.scope.sign(
            part
        ):
            raise Unsupported("there are no rules for a condition on {}", form)
    if 0 in signs:
        return ONE - indicator(algebra, form, NONZERO - signs)
    return Term.sum(algebra.step(form * sign) for sign in sorted(signs))


def vanishes_with_survival(algebra: Algebra, form: Term) -> bool:
    """Whether each term has a factor that is 0 past the end of life, though taken as positive."""

    def mortal(atom: Atom, power: Rational) -> bool:
        falling = power < 0 if isinstance(atom, Exp) else power > 0
        alive = Term.of(atom)
        taken = HAZARD in functions_in(alive) and 0 not in algebra.facts.sign(alive)
        return falling and taken and _at_an_age(algebra, atom)

    return bool(form) and all(any(mortal(*pair) for pair in product) for product in form.products)


def _at_an_age(algebra: Algebra, atom: Atom) -> bool:
    """Whether an atom may be survival to some age, or the years that are lived after it."""
    if isinstance(atom, Integral):
        supported = any(
            isinstance(part, Call) and part.name in algebra.supports for part in atom.body.atoms
        )
        return bool(point_of(atom)) and not supported
    return not isinstance(atom, Call) and any(x.depth for x in atom.parts)
