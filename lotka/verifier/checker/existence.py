"""That an integral exists, and that a term is finite and continuous over a closed range.

The fundamental theorem needs both: without them, the integral of 1/x² from −1 to 1 would be −2.
An arbitrary function is bounded on bounded sets, but it may jump.
"""

from collections.abc import Iterator

from lotka.verifier.certificate import Premise, Refusal
from lotka.verifier.checker.constructors import depends_on_a_function, may_be_assumed
from lotka.verifier.checker.decay import Decay, direction, is_plain
from lotka.verifier.checker.scope import Scope
from lotka.verifier.checker.special import is_arbitrary
from lotka.verifier.polynomials.atoms import (
    ZERO,
    Atom,
    Call,
    Exp,
    Integral,
    Log,
    Product,
    Term,
    Variable,
)
from lotka.verifier.polynomials.lowest_terms import base_of, exponent_of, scaled
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import NONNEGATIVE, NONPOSITIVE, NONZERO, POSITIVE, Signs

Moving = frozenset[Variable]


class _Singular(Refusal):
    def __init__(self, term: Term, signs: Signs) -> None:
        super().__init__("{} may vanish or change sign in a range of integration", term)
        self.term, self.signs = term, signs


def jumping(term: Term, moving: Moving) -> Iterator[Call]:
    """The values of functions that could make a term jump. An integral's limit cannot."""
    for atom in term.atoms:
        if atom.variables & moving:
            if isinstance(atom, Call) and is_arbitrary(atom):
                yield atom
            for part in atom.parts:
                yield from jumping(part, moving)


def require_smooth(scope: Scope, term: Term, moving: Moving) -> None:
    """Makes it a side condition that those functions are smooth. Fertility cannot be."""
    for atom in jumping(term, moving):
        if atom.name in scope.case.supports:
            argument, (low, high) = atom.parts[0], scope.case.supports[atom.name]
            inside = (argument - low, high - argument)
            visible = all(x.level > 0 for x in argument.variables)
            if not (visible and all(scope.holds(margin, POSITIVE) for margin in inside)):
                raise Refusal(f"{atom.name} may jump where the fertile ages begin or end")
        scope.provided(Premise.SMOOTH, Term.of(Call(atom.name, ())))


def require_continuous(scope: Scope, term: Term, moving: Moving) -> None:
    """Makes sure that a term is continuous over the scope, if the functions in it are."""
    while True:
        try:
            return _check(scope, term, moving, bounded=False)
        except _Singular as singular:
            base, signs = singular.term, singular.signs
            home = scope.home(base)
            if home.holds(base, signs) or not may_be_assumed(home, base, signs):
                raise
            home.provided(Premise.SIGN, base, signs)
            home.assume(base, signs)


def require_integral(scope: Scope, atom: Integral, moving: Moving = frozenset()) -> None:
    """Makes sure that an integral exists; and, in the moving variables, locally uniformly."""
    moving &= atom.body.variables
    key = ("exists", atom, moving)
    home = scope.home(Term.of(atom))
    everywhere = ("exists", atom.body, atom.high is None)
    if key in home.memo or everywhere in scope.chain[0].memo:
        return
    inner = home.between(atom.low, atom.high, kind="closed")
    body = atom.opened(inner.variable)
    premise = Premise.UNIFORM if moving else Premise.CONVERGES
    try:
        _check_product(inner, body.only, moving | {inner.variable}, True, inner.variable)
    except _Singular as singular:
        if not depends_on_a_function(singular.term, inner.variable):
            raise Refusal(singular.text, singular.term) from None
        home.provided(premise, Term.of(atom))
    if atom.high is None and not (decay := Decay(inner)).is_integrable(body.only):
        if decay.stays_large(body.only, -1) or not depends_on_a_function(body, inner.variable):
            raise Refusal("{} may not converge", Term.of(atom))
        # Whether a tail converges does not depend on where it starts.
        plain = is_plain(atom.body)
        home.provided(premise, Term.of(Integral(atom.body, ZERO) if plain else atom))
    home.memo[key] = True
    if is_plain(atom.body) and atom.body.variables <= {atom.variable}:
        scope.chain[0].memo[everywhere] = True


def vanishing_powers(product: Product) -> dict[Term, Term]:
    """The whole power that each base has in a product, counting u^k = exp(k·log u) too.

    A positive power of log u counts as u^0. A base that enters in another way is left out.
    Bases are scaled, so that w − a and a − w count as one.
    """
    powers: dict[Term, Term] = {}
    irregular = []
    for atom, count in product:
        if isinstance(atom, Exp):
            logs = [pair for pair in atom.inside.only if isinstance(pair[0], Log)]
            for log, times in logs:
                base = scaled(log.parts[0])[1]
                rest = atom.inside * Term.product([(log, -1)], count)
                powers[base] = powers.get(base, ZERO) + rest
                if times != 1 or any(x.variables for x, _ in logs if x != log):
                    irregular.append(base)
        elif isinstance(atom, Log):
            powers.setdefault(base := scaled(atom.inside)[1], ZERO)
            irregular += [base] * (count < 0)
        else:
            base = scaled(base_of(atom))[1]
            powers[base] = powers.get(base, ZERO) + count
    return {base: power for base, power in powers.items() if base not in irregular}


def _check(scope: Scope, term: Term, moving: Moving, bounded: bool) -> None:
    for product in term.products:
        _check_product(scope, product, moving, bounded)


def _check_product(
    scope: Scope, product: Product, moving: Moving, bounded: bool, t: Variable | None = None
) -> None:
    """That a product is continuous; if `bounded`, that it is bounded though functions may jump.

    In an integrand over t, one line in t may also have a power above −1, which is integrable.
    """
    product = tuple(pair for pair in product if pair[0].variables & moving)
    logs = (x for x in exponent_of(product).atoms if isinstance(x, Log) and x.variables & moving)
    needs = [need for pair in (*product, *((x, 1) for x in logs)) for need in demands(*pair)]
    powers = vanishing_powers(product) if needs else {}
    poles = set()
    for base, signs in needs:
        if _is_safe(scope, base, signs, moving, bounded):
            continue
        power = powers.get(scaled(base)[1])
        sides = (NONNEGATIVE, NONPOSITIVE) if signs == NONZERO else (NONNEGATIVE,)
        if power is None or not any(scope.holds(base, side) for side in sides):
            raise _Singular(base, signs)
        if _is_safe(scope, power, POSITIVE, moving, bounded):
            continue
        poles.add(scaled(base)[1])
        line = t is not None and base.variables & moving == {t} and direction(scope, base, t)
        integrable = t not in power.variables and scope.holds(power + 1, POSITIVE)
        if not (line and len(poles) == 1 and integrable):
            raise _Singular(power if bounded and any(jumping(power, moving)) else base, signs)
    for atom, _ in product:
        if isinstance(atom, Integral):
            require_integral(scope, atom, moving)
            # Its rates, powers and limits have signs, but may come close to 0 beside a jump.
            jumps = [x for x in jumping(Term.of(atom), moving) if atom.variable not in x.variables]
            if bounded and jumps and not is_plain(Term.of(atom)):
                raise _Singular(Term.of(jumps[0]), NONZERO)
        for part in _parts_to_check(atom):
            _check(scope, part, moving, bounded)


def _parts_to_check(atom: Atom) -> tuple[Term, ...]:
    """The terms inside an atom, but for the logarithms in an exponent, which are dealt with."""
    if isinstance(atom, Exp):
        logs = [x for x, count in atom.inside.only if isinstance(x, Log) and count > 0]
        rest = tuple(pair for pair in atom.inside.only if pair[0] not in logs)
        return (Term({rest: 1}), *(log.inside for log in logs))
    return atom.limits if isinstance(atom, Integral) else atom.parts


def demands(atom: Atom, count: Rational) -> Iterator[tuple[Term, Signs]]:
    """The signs that terms must have for this power of an atom to exist."""
    if isinstance(atom, Log):
        yield atom.inside, POSITIVE
    if not isinstance(atom, Exp) and (count.denominator > 1 or count < 0):
        root = POSITIVE if count < 0 else NONNEGATIVE
        yield base_of(atom), root if count.denominator > 1 else NONZERO


def _is_safe(scope: Scope, base: Term, signs: Signs, moving: Moving, bounded: bool) -> bool:
    """Whether a base has these signs, and if they are strict, cannot come close to 0."""
    if 0 not in signs and bounded and any(jumping(base, moving)):
        return False
    return scope.holds(base, signs)
