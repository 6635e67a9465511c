"""Expression trees: functions of one variable, and lazy real numbers.

Trees are immutable, and their constructors keep a light normal form: like terms and like factors
are collected, rational arithmetic is exact, and a product has at most one exponential. So
p(a)·exp(-r·a)/p(a) has lost its p before any number is computed.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import TypeAlias, TypeGuard

from flint import ctx, fmpz

from lotka.errors import BudgetError, InputError, UndefinedError
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import NAN, acb, arb

Rational: TypeAlias = Fraction | int
Operand: TypeAlias = "Expr | Fraction | int"

MAX_POWER = 10_000
_MAX_EXACT_BITS = 200_000
_NOTHING: frozenset[Variable] = frozenset()


class Expr:
    """A node. Two are equal if they have the same structure."""

    __slots__ = ("_hash", "_key", "branching", "children", "depth", "entire", "free", "slope")

    def __init__(self, key: Hashable, children: Iterable[Expr] = ()) -> None:
        self._key = key
        self._hash = hash(key)
        self.children = tuple(children)
        free, branching, entire, depth = _NOTHING, False, True, 0
        for child in self.children:
            if child.depth >= depth:
                depth = child.depth + 1
            if child.free is not free and child.free:
                free = free | child.free if free else child.free
            branching |= child.branching
            entire &= child.entire
        self.free: frozenset[Variable] = free
        """The variables that it depends on."""
        self.branching: bool = branching
        """Whether it holds `Pieces`, and so may have jumps and kinks."""
        self.entire: bool = entire
        """Whether its form shows it to be analytic everywhere."""
        self.depth: int = depth
        self.slope: Expr | None = None
        """Its derivative by `X`, once that has been found."""

    def rebuilt(self, children: Sequence[Expr]) -> Expr:
        """The same operation on other children."""
        return self

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            type(other) is type(self) and self._hash == other._hash and self._key == other._key
        )

    def __add__(self, other: Operand) -> Expr:
        if isinstance(other, Expr):
            return other if self is ZERO else combination([(self, 1), (other, 1)])
        return combination([(self, 1)], _whole(other)) if other else self

    def __sub__(self, other: Operand) -> Expr:
        return combination([(self, 1), (number(other), -1)])

    def __rsub__(self, other: Operand) -> Expr:
        return combination([(number(other), 1), (self, -1)])

    def __neg__(self) -> Expr:
        return _scaled(self, -1)

    def __mul__(self, other: Operand) -> Expr:
        if not isinstance(other, Expr):
            return _scaled(self, other)
        if type(other) is Number:
            return _scaled(self, other.weight)
        if type(self) is Number:
            return _scaled(other, self.weight)
        return product([(self, 1), (other, 1)])

    def __truediv__(self, other: Operand) -> Expr:
        divisor = number(other)
        if type(divisor) is Number and divisor.weight:
            return _scaled(self, _reciprocal(divisor.weight))
        return product([(self, 1), (divisor, -1)])

    def __rtruediv__(self, other: Operand) -> Expr:
        return number(other) / self

    def __pow__(self, other: Operand) -> Expr:
        exponent = number(other)
        if not isinstance(exponent, Number):
            if self == ZERO:
                return if_nonnegative(-exponent, if_nonnegative(exponent, 1, UNDEFINED), 0)
            power = exp(exponent * log(self))
            return where_zero(self, ZERO**exponent, power) if self.branching else power
        if not -MAX_POWER <= exponent.weight <= MAX_POWER:
            raise InputError(f"A power may be at most {MAX_POWER} in size.")
        return self if exponent.weight == 1 else product([(self, exponent.weight)])

    __radd__, __rmul__ = __add__, __mul__


class _Constant(Expr):
    """A leaf that holds no variable. These are made so often that they share what they can."""

    __slots__ = ()
    children, free, branching, entire, depth = (), _NOTHING, False, True, 0

    def __init__(self, key: Hashable) -> None:
        self._key, self._hash, self.slope = key, hash(key), None


class Number(_Constant):
    """An exact rational."""

    __slots__ = ("value", "weight")

    def __init__(self, value: Rational) -> None:
        above, below = ratio = value.as_integer_ratio()
        super().__init__(ratio)
        self.value = value if type(value) is Fraction else Fraction(value)
        self.weight: Rational = above if below == 1 else self.value
        """The same; but a whole number is an `int`, whose arithmetic is far quicker."""


class Variable(Expr):
    """An unknown. Each is distinct from every other, whatever its name, so none is captured."""

    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        super().__init__(object())
        self.name = name
        self.free = frozenset([self])


class Computed(_Constant):
    """A lazy real: `function()` gives a ball around it at the working precision.

    The best ball so far is kept. Two with the same `key` are known to be the same number.
    """

    __slots__ = ("_ball", "_bits", "_doubt", "_failure", "function")

    def __init__(self, function: Callable[[], arb], key: Hashable = None) -> None:
        super().__init__(object() if key is None else key)
        self.function = function
        self._ball, self._bits = NAN, 0
        self._doubt: float | None = None
        self._failure: tuple[int, Exception] | None = None

    @property
    def is_current(self) -> bool:
        """Whether the ball that is kept will do at the working precision."""
        return self._bits >= precision.current_bits()

    def ball(self) -> arb:
        """A ball around the number, at no less than the working precision."""
        if self._bits < (bits := ctx.prec):
            if self._failure is not None and bits >= self._failure[0]:
                raise self._failure[1]
            allowance = precision.remaining()
            try:
                with precision.separate_record():
                    ball = self.function()
                    self._ball, self._doubt, self._bits = ball, precision.doubt(), bits
            except (UndefinedError, BudgetError) as error:
                if allowance - precision.remaining() > precision.ALLOWANCE / 2:
                    self._failure = bits, error  # too dear to meet again for each quantity
                raise
        if self._doubt is not None:
            precision.mark_estimated(self._doubt)
        return self._ball


class Sum(Expr):
    """`constant` plus rational multiples of terms, none of which is a number or a sum."""

    __slots__ = ("constant", "terms")

    def __init__(self, constant: Rational, terms: dict[Expr, Rational]) -> None:
        super().__init__((constant.as_integer_ratio(), _frozen(terms)), terms)
        self.constant, self.terms = constant, terms

    def rebuilt(self, children: Sequence[Expr]) -> Expr:
        return combination(zip(children, self.terms.values(), strict=True), self.constant)


class Product(Expr):
    """Bases raised to rational powers. The base of a fractional power must not be negative."""

    __slots__ = ("factors",)

    def __init__(self, factors: dict[Expr, Rational]) -> None:
        super().__init__(_frozen(factors), factors)
        self.factors = factors
        for base, q in factors.items():
            if (q.denominator > 1 or q < 0) and base.free:
                self.entire = False

    def rebuilt(self, children: Sequence[Expr]) -> Expr:
        return product(zip(children, self.factors.values(), strict=True))


class Function:
    """A function that is analytic in its last argument wherever `on_box` is finite."""

    name: str
    cost = 4
    """Roughly how many ball operations one evaluation takes."""
    entire = False
    """Whether it is analytic everywhere."""
    has_poles = False
    """Whether it may be infinite between two points at which it is finite."""
    positive = False
    """Whether its real values are all positive."""
    within_one = False
    """Whether its real values lie between -1 and 1."""
    oscillates = False
    """Whether it may rise and fall without end as its argument grows or falls."""
    unsampled = False
    """Whether it stands for a Python function at ages beyond those that were followed."""

    def at_point(self, *arguments: arb) -> arb:
        """The value on narrow real balls."""
        return self.on_interval(*arguments)

    @property
    def pointwise(self) -> Callable[..., arb]:
        """`at_point`, or something equal to it that is quicker to call many times."""
        return self.at_point

    def on_interval(self, *arguments: arb) -> arb:
        """An enclosure over real balls of any width."""
        raise NotImplementedError

    def on_box(self, *arguments: acb) -> acb:
        """An enclosure over complex boxes: not finite unless the function is analytic on them."""
        raise NotImplementedError

    def derivative(self, *arguments: Expr) -> Expr:
        """The derivative with respect to the last argument."""
        raise NotImplementedError

    def at_infinity(self, sign: int, *parameters: Expr) -> Expr | None:
        """The limit as the last argument goes to `sign`·∞, if it is known to be finite."""
        return None

    def converges(self) -> bool:
        """If the function is an integral, whether it is proved to converge wherever it is used."""
        return True

    def __call__(self, *arguments: Expr) -> Expr:
        return UNDEFINED if any(x is UNDEFINED for x in arguments) else Apply(self, arguments)


class Apply(Expr):
    """A function of its children."""

    __slots__ = ("function",)

    def __init__(self, function: Function, arguments: tuple[Expr, ...]) -> None:
        super().__init__((function, arguments), arguments)
        self.entire &= function.entire or not self.free
        self.function = function

    def rebuilt(self, children: Sequence[Expr]) -> Expr:
        return self.function(*children)


class Exp(Expr):
    """The exponential of `argument`."""

    __slots__ = ("argument",)

    def __init__(self, argument: Expr) -> None:
        super().__init__(("exp", argument), (argument,))
        self.argument = argument

    def rebuilt(self, children: Sequence[Expr]) -> Expr:
        return exp(children[0])


class Log(Expr):
    """The natural logarithm of `argument`."""

    __slots__ = ("argument",)

    def __init__(self, argument: Expr) -> None:
        super().__init__(("log", argument), (argument,))
        self.entire &= not self.free
        self.argument = argument

    def rebuilt(self, children: Sequence[Expr]) -> Expr:
        return log(children[0])


class Pieces(Expr):
    """`branches[i]` where `edges[i - 1] <= selector < edges[i]`; the outer two are unbounded."""

    __slots__ = ("branches", "edges", "selector")

    def __init__(
        self, selector: Expr, edges: tuple[Fraction, ...], branches: tuple[Expr, ...]
    ) -> None:
        super().__init__((selector, edges, branches), (selector, *branches))
        self.selector, self.edges, self.branches = selector, edges, branches
        self.branching, self.entire = True, False

    def branch_at(self, value: Rational | float) -> Expr:
        """The branch taken when the selector has this value."""
        return self.branches[bisect_right(self.edges, value)]

    def rebuilt(self, children: Sequence[Expr]) -> Expr:
        return pieces(self.edges, children[1:], children[0])


def _frozen(weights: dict[Expr, Rational]) -> Hashable:
    return frozenset([(key, *q.as_integer_ratio()) for key, q in weights.items()])


ZERO, ONE = Number(0), Number(1)
X = Variable("a")
"""The variable of integration: the age."""
PI = Computed(arb.pi, key="pi")
UNDEFINED = Computed(lambda: NAN, key="undefined")
"""What 1/0 and log(0) give. It spreads through every operation but the choice of a branch."""


def number(value: Operand) -> Expr:
    """A rational as an expression. An expression passes through."""
    return value if isinstance(value, Expr) else Number(value)


def fixed(ball: arb, estimated: bool = False, noise: float = 0.0) -> Expr:
    """Some number in `ball`, which no precision will narrow."""

    def enclosure() -> arb:
        precision.mark_estimated(noise if estimated else None)
        return ball

    return Computed(enclosure)


SAMPLED_ZERO = fixed(arb(0), estimated=True)
"""Where every sample of a function was 0. It makes a product zero, but only by estimate."""


def total(terms: Iterable[Expr]) -> Expr:
    """The sum of many terms."""
    return combination((term, 1) for term in terms)


def combination(weighted: Iterable[tuple[Expr, Rational]], constant: Rational = 0) -> Expr:
    """`constant` plus the sum of weight × term."""
    terms: dict[Expr, Rational] = {}
    for term, weight in weighted:
        if term is UNDEFINED:
            return UNDEFINED
        if type(term) is Number:
            constant = _plus(constant, _times(term.weight, weight))
        elif type(term) is Sum:
            if term.constant:
                constant = _plus(constant, _times(term.constant, weight))
            for inner, inner_weight in term.terms.items():
                _collect(terms, inner, _times(inner_weight, weight))
        else:
            _collect(terms, term, weight)
    if not terms:
        return Number(constant)
    if not constant and len(terms) == 1:
        ((term, weight),) = terms.items()
        if weight == 1:
            return term
    return Sum(constant, terms)


def product(powers: Iterable[tuple[Expr, Rational]]) -> Expr:
    """The product of base ^ exponent."""
    scale: Rational = 1
    factors: dict[Expr, Rational] = {}
    exponentials: list[tuple[Exp, Rational]] = []
    waiting, has_roots = list(powers), False
    for base, exponent in waiting:
        if not exponent:
            continue
        whole = exponent.denominator == 1
        has_roots |= not whole
        if base is UNDEFINED or (base is SAMPLED_ZERO and exponent < 0):
            return UNDEFINED
        if type(base) is Number:
            value = base.weight
            if (not value and exponent < 0) or (not whole and value < 0):
                return UNDEFINED
            if (folded := _exact_power(value, exponent)) is not None:
                scale = _times(folded, scale)
            else:
                _collect(factors, base, exponent)
        elif type(base) is Exp:
            exponentials.append((base, exponent))
        elif type(base) is Sum and not base.constant and len(base.terms) == 1:
            ((term, weight),) = base.terms.items()
            if exponent == 1:
                scale = _times(weight, scale)
                waiting.append((term, 1))
            elif whole or weight > 0:
                waiting += [(Number(weight), exponent), (term, exponent)]
            else:
                _open_root(term, exponent, Number(weight), factors, waiting)
        elif type(base) is Product:
            if exponent == 1:
                waiting += base.factors.items()
            elif whole:
                waiting += [(inner, _times(q, exponent)) for inner, q in base.factors.items()]
            else:
                _open_root(base, exponent, ONE, factors, waiting)
        else:
            _collect(factors, base, exponent.numerator if whole else exponent)
    if not scale:
        return ZERO
    if len(exponentials) == 1 and exponentials[0][1] == 1:
        factors[exponentials[0][0]] = 1
    elif exponentials:
        merged = exp(combination([(base.argument, weight) for base, weight in exponentials]))
        if type(merged) is not Exp:
            return _scaled(product([(merged, 1), *factors.items()]), scale)
        factors[merged] = 1
    if not factors:
        return Number(scale)
    if has_roots and any(map(_opens, factors, factors.values())):
        return _scaled(product(factors.items()), scale)  # two roots have made a whole power
    first, exponent = next(iter(factors.items()))
    return _scaled(first if len(factors) == 1 and exponent == 1 else Product(factors), scale)


def _scaled(expr: Expr, scale: Rational) -> Expr:
    if scale == 1:
        return expr
    if scale and type(expr) not in (Number, Sum) and expr is not UNDEFINED:
        return Sum(0, {expr: scale})
    return combination([(expr, scale)])


def _opens(base: Expr, exponent: Rational) -> bool:
    if exponent.denominator != 1:
        return False
    if type(base) is Number:
        return _exact_power(base.value, exponent) is not None
    if type(base) is Sum:
        return not base.constant and len(base.terms) == 1
    return type(base) is Product


def _open_root(
    base: Expr,
    exponent: Rational,
    weight: Number,
    factors: dict[Expr, Rational],
    waiting: list[tuple[Expr, Rational]],
) -> None:
    """Take out of (weight·base)^exponent what cannot be negative: (x²)^½ is not x."""
    positive, rest = _sorted_by_sign(base)
    waiting += [(inner, q * exponent) for inner, q in positive]
    waiting.append((Number(abs(weight.value)), exponent))
    inside = product(rest) if weight.value > 0 else -product(rest)
    if isinstance(inside, Number):
        waiting.append((inside, exponent))
    else:
        _collect(factors, inside, exponent)


def _sorted_by_sign(term: Expr) -> tuple[list[tuple[Expr, Rational]], list[tuple[Expr, Rational]]]:
    """The factors that are never negative by their form, and the others."""
    positive: list[tuple[Expr, Rational]] = []
    rest: list[tuple[Expr, Rational]] = []
    for base, exponent in factors_of(term).items():
        plain = isinstance(base, Exp) or base == PI or exponent.denominator != 1
        (positive if plain else rest).append((base, exponent))
    return positive, rest


def factors_of(term: Expr) -> dict[Expr, Rational]:
    """Any expression as bases and exponents."""
    return term.factors if isinstance(term, Product) else {term: 1}


def terms_of(expr: Expr) -> list[tuple[Expr, Rational]]:
    """Any expression as terms and weights. A constant is a multiple of `ONE`."""
    if type(expr) is Sum:
        return (
            [*expr.terms.items(), (ONE, expr.constant)] if expr.constant else [*expr.terms.items()]
        )
    if type(expr) is Number:
        return [(ONE, expr.value)] if expr.weight else []
    return [(expr, 1)]


def split_constant(expr: Expr, variable: Variable = X) -> tuple[Expr, Expr]:
    """The factor that does not depend on `variable`, and the rest."""
    if variable not in expr.free:
        return expr, ONE
    terms = terms_of(expr)
    if len(terms) > 1:
        return ONE, expr
    ((term, weight),) = terms
    factors = factors_of(term).items()
    outside = [(base, q) for base, q in factors if variable not in base.free]
    if not outside:
        return (ONE if weight == 1 else Number(weight)), term
    return product(outside) * weight, product((b, q) for b, q in factors if variable in b.free)


def exp(argument: Operand) -> Expr:
    """The exponential. Logarithms in the argument become powers."""
    argument = number(argument)
    if argument is UNDEFINED:
        return UNDEFINED
    terms = terms_of(argument)
    if Product in map(type, argument.children if type(argument) is Sum else [argument]):
        terms = terms_of(argument := _spread(argument))
    powers = [(term.argument, q) for term, q in terms if type(term) is Log]
    if powers:
        rest = combination((term, q) for term, q in terms if not isinstance(term, Log))
        return product([*powers, (exp(rest), 1)])
    return Exp(argument) if terms else ONE


def _spread(expr: Expr) -> Expr:
    """Multiply constants into sums, so that r·(x − a) + r·a can cancel."""
    spread: list[tuple[Expr, Rational]] = []
    changed = False
    for term, weight in terms_of(expr):
        varying = (
            [(b, q) for b, q in term.factors.items() if b.free] if type(term) is Product else []
        )
        if len(varying) == 1 and isinstance(inner := varying[0][0], Sum) and varying[0][1] == 1:
            scale = product((base, q) for base, q in factors_of(term).items() if not base.free)
            spread += [(scale * part, weight * q) for part, q in terms_of(inner)]
            changed = True
        else:
            spread.append((term, weight))
    return combination(spread) if changed else expr


def log(argument: Operand) -> Expr:
    """The natural logarithm. Positive factors come out as terms."""
    argument = number(argument)
    if argument is UNDEFINED or (isinstance(argument, Number) and argument.value <= 0):
        return UNDEFINED
    if isinstance(argument, Exp):
        return argument.argument
    terms = terms_of(argument)
    if len(terms) > 1 or isinstance(argument, Number) or argument == PI:
        return ZERO if argument == ONE else Log(argument)
    ((term, weight),) = terms
    positive, rest = _sorted_by_sign(term)
    if not positive:
        return Log(argument)
    return combination([(log(product(rest) * weight), 1), *((log(b), q) for b, q in positive)])


def pieces(edges: Sequence[Fraction], branches: Sequence[Operand], selector: Expr = X) -> Expr:
    """A function with one more branch than `edges`. An edge belongs to the branch above it."""
    choices = tuple(map(number, branches))
    if len(choices) != len(edges) + 1:
        raise ValueError("pieces takes one more branch than edges")
    if selector is UNDEFINED:
        return UNDEFINED
    if isinstance(selector, Number):
        return choices[bisect_right(edges, selector.value)]
    if all(choice == choices[0] for choice in choices):
        return choices[0]
    if len(edges) == 1 and any(_selects_by(choice, selector) for choice in choices):
        (below, first), (above, last) = (_opened(choice, selector) for choice in choices)
        stop, start = bisect_left(below, edges[0]), bisect_right(above, edges[0])
        edges, choices = (*below[:stop], *edges, *above[start:]), first[: stop + 1] + last[start:]
    return Pieces(selector, tuple(edges), choices)


def _selects_by(choice: Expr, selector: Expr) -> TypeGuard[Pieces]:
    return isinstance(choice, Pieces) and choice.selector == selector


def _opened(choice: Expr, selector: Expr) -> tuple[tuple[Fraction, ...], tuple[Expr, ...]]:
    """A chain of choices on one selector is kept flat, however long it is."""
    return (choice.edges, choice.branches) if _selects_by(choice, selector) else ((), (choice,))


def if_nonnegative(test: Expr, then: Operand, otherwise: Operand) -> Expr:
    """`then` where `test >= 0`, and `otherwise` elsewhere."""
    if isinstance(test, Sum) and len(test.terms) == 1:
        ((term, weight),) = test.terms.items()
        edge = -Fraction(test.constant) / abs(Fraction(weight))
        return pieces([edge], [otherwise, then], term if weight > 0 else -term)
    return pieces([Fraction(0)], [otherwise, then], test)


def where_zero(expr: Expr, then: Expr, otherwise: Expr) -> Expr:
    """`then` where `expr` is zero by the branches that it takes, and `otherwise` elsewhere."""

    @cache
    def mask(node: Expr, inside: Expr, outside: Expr) -> Expr:
        if node in (ZERO, SAMPLED_ZERO):
            return inside
        if not node.branching or inside == outside:
            return outside
        if isinstance(node, Pieces):
            branches = [mask(branch, inside, outside) for branch in node.branches]
            return pieces(node.edges, branches, node.selector)
        if isinstance(node, Product):  # any factor will do
            for base, exponent in node.factors.items():
                outside = mask(base, inside, outside) if exponent > 0 else outside
        elif isinstance(node, Sum) and not node.constant:  # every term is needed
            for term in node.terms:
                inside = mask(term, inside, outside)
            return inside
        return outside

    return mask(expr, then, otherwise)


def _collect(weights: dict[Expr, Rational], key: Expr, weight: Rational) -> None:
    count = len(weights)
    known = weights.setdefault(key, weight)  # mostly it is new, and is then hashed only once
    if len(weights) == count:
        weights[key] = weight = known + weight
    if not weight:
        del weights[key]


def _whole(value: Rational) -> Rational:
    """A whole number as an `int`, whose arithmetic is far quicker."""
    return value.numerator if value.denominator == 1 else value


def _reciprocal(value: Rational) -> Rational:
    above, below = value.as_integer_ratio()
    return above * below if abs(above) == 1 else Fraction(below, above)


def _plus(value: Rational, other: Rational) -> Rational:
    return other if type(value) is int and value == 0 else value + other


def _times(value: Rational, weight: Rational) -> Rational:
    """A product that skips the slow arithmetic of fractions where it can."""
    if type(weight) is int and weight == 1:
        return value
    if type(value) is int and value == 1:
        return weight
    return -value if type(weight) is int and weight == -1 else _whole(value * weight)


def _exact_power(base: Rational, exponent: Rational) -> Rational | None:
    """The power, if it is rational and of a size worth holding exactly."""
    above, below = base.as_integer_ratio()
    if exponent == 1 or above in (0, below):
        return base
    if exponent == -1:
        return _reciprocal(base)
    size = max(above.bit_length(), below.bit_length())
    if abs(Fraction(exponent)) * size > _MAX_EXACT_BITS or exponent.denominator > size:
        return None
    if exponent.denominator > 1:
        index = exponent.denominator
        root = Fraction(*(int(fmpz(part).root(index)) for part in (above, below)))
        return root**exponent.numerator if root**index == base else None
    return Fraction(base) ** exponent.numerator
