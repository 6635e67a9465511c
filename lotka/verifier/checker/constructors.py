"""Powers, logarithms and the values of functions, each with the signs that it demands."""

from collections.abc import Callable

from lotka.verifier.certificate import Condition, Premise, Refusal
from lotka.verifier.checker.decay import support
from lotka.verifier.checker.scope import Scope, Undecided, is_constant
from lotka.verifier.checker.special import SPECIAL, is_arbitrary, without_cosines
from lotka.verifier.polynomials.atoms import ONE, PI, ZERO, Atom, Call, Exp, Term, Variable
from lotka.verifier.polynomials.lowest_terms import (
    Factors,
    exponential,
    factored,
    logarithm,
    multiplied,
    primes,
    reduced,
    scaled,
    whole_power,
)
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    Signs,
)


def decide(scope: Scope, term: Term, signs: Signs) -> bool:
    """Whether the term has one of these signs. The answer holds throughout the scope."""
    term = reduced(term)
    home = scope.home(term)
    if home.settle and not (scope.holds(term, signs) or scope.holds(term, ANY - signs)):
        home.settle(term, None, False)
    if scope.holds(term, signs) or scope.holds(term, ANY - signs):
        return scope.holds(term, signs)
    raise Undecided(scope, term, signs)


def size_sign(scope: Scope, term: Term) -> int:
    """1 if the term is never negative in the scope, and −1 if it is never positive."""
    term = reduced(term)
    return 1 if scope.holds(term, NONNEGATIVE) or decide(scope, term, POSITIVE) else -1


def require(scope: Scope, term: Term, signs: Signs, stated: bool = False) -> None:
    """Makes sure that a term has one of these signs throughout the scope.

    If the statement itself needs that, as it does of a divisor, it may become a side condition.
    So may the sign of an arbitrary function over a range.
    """
    term = reduced(term)
    if not (shown := scope.holds(term, signs)) and not scope.sign(without_cosines(term)) & signs:
        raise Refusal("{} has a sign that leaves a formula without a value", term)
    # A factor of a divisor may be taken out of a range, and so must not be 0 if that is empty.
    parts = [x for x, power in factored(term)[1] if power > 0] if signs == NONZERO else [term]
    for part in parts:
        if not (shown and scope.home(part) is scope.home(term)):
            _require_whole(scope.home(part), part, signs, stated)


def _require_whole(home: Scope, term: Term, signs: Signs, stated: bool) -> None:
    if home.holds(term, signs):
        return
    if home.settle:
        home.settle(term, signs, stated)
    elif (stated and not home.ranges and not is_constant(term)) or may_be_assumed(
        home, term, signs
    ):
        home.provided(Premise.SIGN, term, signs)
        home.assume(term, signs)
    if not home.holds(term, signs):
        raise Undecided(home, term, signs)


def depends_on_a_function(term: Term, variable: Variable) -> bool:
    varying = (Term.of(atom) for atom in term.atoms if variable in atom.variables)
    return any(is_arbitrary(atom) for part in varying for atom in part.walk())


def may_be_assumed(home: Scope, term: Term, signs: Signs) -> bool:
    """Whether a condition over a range is one that some choice of the functions would meet."""
    s = home.variable
    simple = isinstance(term.atom, Call) or home.holds(term, NONNEGATIVE)
    if not (home.ranges and depends_on_a_function(term, s) and simple and home.sign(term) & signs):
        return False
    for product in term.products:
        lows, highs = support(home, product, s)
        margins = [Term.of(s) - low for low in lows] + [high - s for high in highs]
        inside = NONNEGATIVE if isinstance(term.atom, Call) else POSITIVE
        if not all(home.holds(margin, inside) for margin in margins):
            return False
    return True


def is_whole(scope: Scope, term: Term) -> bool:
    """Whether a term is a polynomial, with whole coefficients, in indices and whole parameters."""

    def whole(atom: Atom) -> bool:
        if isinstance(atom, Variable):
            return scope.home(Term.of(atom)).ranges[-1].kind == "whole"
        return Condition(Premise.WHOLE, Term.of(atom)) in scope.case.conditions

    powers = [count for product in term.products for _, count in product]
    exact = all(number.denominator == 1 for number in (*term.products.values(), *powers))
    return exact and all(count > 0 for count in powers) and all(map(whole, term.atoms))


def indices(scope: Scope, low: Term, high: Term | None, name: str = "i") -> Scope:
    """The scope of a sum. Its limits are whole numbers, and it may be empty, but no less."""
    for limit in (low,) if high is None else (low, high):
        if not is_whole(scope, limit):
            raise Refusal("{} is not known to be a whole number, so it cannot limit a sum", limit)
    if high is not None:
        require(scope, high - low + 1, NONNEGATIVE)
    return scope.between(low, high, name, "whole")


def known(scope: Scope, atom: Atom) -> Term:
    """The atom, or the value that it has been shown to have."""
    if atom not in scope.case.values:
        return Term.of(atom)
    scope.case.consulted.add(atom)
    return scope.case.values[atom]


def power(scope: Scope, base: Term, exponent: Rational, stated: bool = False) -> Term:
    """A rational power. A root is that of a number that is not negative."""
    if exponent.denominator == 1 and exponent >= 0:
        return base ** int(exponent)
    if exponent.denominator == 1:
        require(scope, base, NONZERO, stated)
        return whole_power(base, int(exponent))
    if exponent > 0 and not reduced(base):
        return ZERO
    parts = _positive_parts(scope, base, POSITIVE if exponent < 0 else NONNEGATIVE, stated)
    return multiplied(1, tuple((part, count * exponent) for part, count in parts))


def quotient(scope: Scope, above: Term, below: Term) -> Term:
    return reduced(above * power(scope, below, -1))


def log(scope: Scope, term: Term, stated: bool = False) -> Term:
    return logarithm(_positive_parts(scope, term, POSITIVE, stated))


def exp(scope: Scope, exponent: Term) -> Term:
    result = ZERO
    for product, value in exponential(exponent).products.items():
        valued = [
            pair for pair in product if isinstance(pair[0], Exp) and pair[0] in scope.case.values
        ]
        term = Term({tuple(pair for pair in product if pair not in valued): value})
        for atom, count in valued:
            term *= power(scope, known(scope, atom), count)
        result += term
    return result


def _positive_parts(scope: Scope, term: Term, signs: Signs, stated: bool) -> Factors:
    """Powers of terms whose product is the term, each of which is required to have these signs."""
    if not reduced(term):
        raise Refusal("a formula takes the logarithm of 0, or divides by it")
    parts = unsigned_factors(scope, term, lambda base: base * size_sign(scope, base))
    for base, count in parts:
        require(scope, base, POSITIVE if count < 0 else signs, stated)
    return parts


def unsigned_factors(scope: Scope, term: Term, size: Callable[[Term], Term]) -> Factors:
    """Powers of terms whose product is the term, and which are not negative unless it is."""
    number, factors = factored(term)
    parts: list[tuple[Term, Rational]] = []
    doubtful: list[tuple[Term, Rational]] = []
    side = 1 if number > 0 else -1
    for base, count in factors:
        if count.denominator > 1 or scope.holds(base, NONNEGATIVE):
            parts.append((base, count))
        elif scope.holds(base, NONPOSITIVE):
            parts.append((-base, count))
            side *= -1 if count % 2 else 1
        elif count % 2 == 0:
            parts.append((size(base), count))
        else:
            doubtful.append((base, count))
    if len(doubtful) == 1:
        parts.append((doubtful[0][0] * side, doubtful[0][1]))
    elif doubtful or side < 0:
        parts.append((reduced(multiplied(side, tuple(doubtful))), 1))
    return (*parts, *primes(number))


def plainly(scope: Scope, term: Term, signs: Signs) -> bool:
    """Whether a sign holds for a reason other than the range of a variable of integration.

    Only such signs simplify a term, so that an integrand has one form over every range.
    """
    term = reduced(term)
    ranging = any(scope.ranges[x.level - 1].kind in ("open", "whole") for x in term.variables)
    return not ranging and scope.holds(term, signs)


def call(scope: Scope, name: str, arguments: list[Term], orders: tuple[int, ...] = ()) -> Term:
    """The value of a function, or of one of its derivatives."""
    arguments = [reduced(argument) for argument in arguments]
    orders = orders or (0,) * len(arguments)
    if len(orders) != len(arguments) or min(orders) < 0 or (name in SPECIAL and orders != (0,)):
        raise Refusal(f"{name} is given the wrong arguments")
    if name in SPECIAL:
        return _special(scope, name, arguments[0])
    if name in scope.case.supports:
        low, high = scope.case.supports[name]
        if any(plainly(scope, gap, NEGATIVE) for gap in (arguments[0] - low, high - arguments[0])):
            return ZERO
    return known(scope, Call(name, orders, *arguments))


def _special(scope: Scope, name: str, argument: Term) -> Term:
    """Uses the value at 0 and the symmetry; for waves, quarter turns and the addition formulas."""
    if not argument:
        return Term.of(SPECIAL[name].at_zero)
    if name in ("sin", "cos"):
        turns = (argument * Term.product([(PI, -1)], 2)).number
        if turns is not None and turns.denominator == 1:
            return Term.of((0, 1, 0, -1)[(int(turns) + (name == "cos")) % 4])
        if len(argument.products) > 1:
            first = Term(dict([min(argument.products.items())]))
            sin_x, cos_x = (_special(scope, wave, first) for wave in ("sin", "cos"))
            sin_y, cos_y = (_special(scope, wave, argument - first) for wave in ("sin", "cos"))
            return sin_x * cos_y + cos_x * sin_y if name == "sin" else cos_x * cos_y - sin_x * sin_y
    if scaled(argument)[0] < 0:
        return known(scope, Call(name, (0,), -argument)) * (-ONE if SPECIAL[name].odd else ONE)
    return known(scope, Call(name, (0,), argument))
