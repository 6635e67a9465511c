"""Terms: sums of products of atoms, with rational coefficients and rational powers.

An atom is a real number that arithmetic cannot take apart. Nothing here knows a fact about any
atom, except that a `Base` to a whole power can be multiplied out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from math import floor
from typing import Any, Generic, Self, TypeVar

from lotka.errors import BudgetError
from lotka.verifier.budget import spend
from lotka.verifier.polynomials.rings import Rational, whole

_LONGEST_ATOM, _MOST_BITS = 50_000, 12_000


_Value = TypeVar("_Value")


class cached_property(Generic[_Value]):
    """As that of `functools`, but without the lock that takes a tenth of the checker's time."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self.compute, self.name = compute, compute.__name__

    def __get__(self, instance: object, owner: type) -> _Value:
        value = instance.__dict__[self.name] = self.compute(instance)
        return value


class Atom(str):
    """An atom is the text that spells out its structure, so equal texts are equal numbers."""

    parts: tuple[Term, ...]
    variables: frozenset[Variable]  # Those that are free in it.
    depth: int  # How deeply integrals and sums are nested in it.

    @classmethod
    def _made(cls, head: str, *parts: Term) -> Self:
        atom = str.__new__(cls, f"{head}({','.join(part.key for part in parts)})")
        spend(1 + len(atom) // 100)
        if len(atom) > _LONGEST_ATOM:
            raise BudgetError("An expression grew too large.")
        atom.parts = parts
        atom.variables = frozenset().union(*(part.variables for part in parts))
        atom.depth = max((part.depth for part in parts), default=0)
        return atom

    def with_parts(self, *parts: Term) -> Atom:
        return type(self)(*parts)


class Parameter(Atom):
    """A real number with a name."""

    name: str

    def __new__(cls, name: str) -> Self:
        atom = cls._made(repr(name))
        atom.name = name
        return atom


class Variable(Atom):
    """The variable of the scope at this level, counted from 1; see `Scope`.

    A level of 0 or less marks the variable that is bound inside an `Integral`.
    """

    level: int

    def __new__(cls, level: int) -> Self:
        atom = cls._made(f"#{level:06}")
        atom.level, atom.variables = level, frozenset([atom])
        return atom


class Call(Atom):
    """A function's value, differentiated `orders[i]` times in its i-th argument."""

    name: str
    orders: tuple[int, ...]

    def __new__(cls, name: str, orders: tuple[int, ...], *arguments: Term) -> Self:
        atom = cls._made(f"call{name!r}{list(orders)}", *arguments)
        atom.name, atom.orders = name, orders
        return atom

    def with_parts(self, *parts: Term) -> Atom:
        return Call(self.name, self.orders, *parts)


class OfOneTerm(Atom):
    """A function of one term."""

    inside: Term

    def __new__(cls, inside: Term) -> Self:
        atom = cls._made(cls.__name__, inside)
        atom.inside = inside
        return atom


class Exp(OfOneTerm):
    """The exponential of one product. A rational factor becomes the atom's power."""


class Log(OfOneTerm):
    """The logarithm of a positive term."""


class Base(OfOneTerm):
    """The term inside, kept whole because its power is negative or a fraction."""


class _OverARange(Atom):
    """An integral or a sum.

    Its variable is named after the depth of its body. So equal ones have equal texts, and none
    inside the body has the same variable.
    """

    body: Term
    low: Term
    high: Term | None
    limits: tuple[Term, ...]
    variable: Variable

    def __new__(cls, body: Term, low: Term, high: Term | None = None) -> Self:
        limits = (low,) if high is None else (low, high)
        atom = cls._made(cls.__name__, body, *limits)
        atom.body, atom.low, atom.high, atom.limits = body, low, high, limits
        atom.variable = Variable(-body.depth)
        atom.variables = (body.variables - {atom.variable}).union(*(x.variables for x in limits))
        atom.depth = max(body.depth + 1, *(limit.depth for limit in limits))
        return atom

    def opened(self, variable: Variable) -> Term:
        """The body, in a variable that does not occur in it."""
        return self.body.renamed(self.variable, variable)


class Integral(_OverARange):
    """The integral of one product from `low` to `high`; with no `high`, to infinity."""


class Total(_OverARange):
    """The sum of one product over the whole numbers from `low` to `high`, which may be low − 1."""

    high: Term


def closed(body: Term, variable: Variable) -> Term:
    """A body as an `Integral` or a `Total` holds it."""
    return body.renamed(variable, Variable(-body.depth))


Product = tuple[tuple[Atom, Rational], ...]


def merged(powers: Iterable[tuple[Atom, Rational]]) -> Product:
    """These powers in order, with those of one atom joined."""
    total: dict[Atom, Rational] = {}
    for atom, power in powers:
        total[atom] = total[atom] + power if atom in total else power
    return tuple(sorted([(atom, whole(power)) for atom, power in total.items() if power]))


class Term:
    """An immutable sum of products, each with a nonzero coefficient."""

    def __init__(self, products: Mapping[Product, Rational]) -> None:
        self.products = products

    @staticmethod
    def of(value: Term | Atom | Rational) -> Term:
        if isinstance(value, Term):
            return value
        if isinstance(value, Atom):
            return value.inside if isinstance(value, Base) else Term({((value, 1),): 1})
        return Term({(): whole(value)} if value else {})

    @staticmethod
    def product(powers: Iterable[tuple[Atom, Rational]], coefficient: Rational = 1) -> Term:
        """One product, with each positive whole power of a `Base` multiplied out."""
        product = merged(powers)
        for atom, power in product:
            if isinstance(atom, Base) and (power >= 1 or (power < 0 and not atom.inside.atoms)):
                rest = Term.product([*product, (atom, -floor(power))], coefficient)
                return rest * atom.inside ** floor(power)
        if (
            max(coefficient.numerator.bit_length(), coefficient.denominator.bit_length())
            > _MOST_BITS
        ):
            raise BudgetError("A number grew too large.")
        return Term({product: whole(coefficient)} if coefficient else {})

    @staticmethod
    def sum(terms: Iterable[Term]) -> Term:
        total: dict[Product, Rational] = {}
        for term in terms:
            spend(1 + len(term.products))
            for product, value in term.products.items():
                total[product] = whole(total[product] + value) if product in total else value
        return Term({product: value for product, value in total.items() if value})

    def __add__(self, other: Term | Atom | Rational) -> Term:
        return Term.sum([self, Term.of(other)])

    def __neg__(self) -> Term:
        return Term({product: -value for product, value in self.products.items()})

    def __sub__(self, other: Term | Atom | Rational) -> Term:
        return self + -Term.of(other)

    def __mul__(self, other: Term | Atom | Rational) -> Term:
        right = Term.of(other)
        if self is ONE or right is ONE:
            return right if self is ONE else self
        spend(len(self.products) * len(right.products) // 2)
        terms = [
            Term.product(one + another, x * y)
            for one, x in self.products.items()
            for another, y in right.products.items()
        ]
        return terms[0] if len(terms) == 1 else Term.sum(terms)

    def __pow__(self, count: int) -> Term:
        """A whole power. It may be negative only for a number other than 0."""
        if count < 0:
            assert self.number
            return Term.of(1 / Fraction(self.number)) ** -count
        if count < 2:
            return self if count else ONE
        half = self ** (count // 2)
        return half * half * self if count % 2 else half * half

    def __bool__(self) -> bool:
        return bool(self.products)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return self.key

    @cached_property
    def key(self) -> str:
        """The text that spells out the term."""
        spelled = (
            "".join(f"{atom}^{power}*" for atom, power in product) + str(value)
            for product, value in self.products.items()
        )
        return "+".join(sorted(spelled)) or "0"

    @cached_property
    def atoms(self) -> tuple[Atom, ...]:
        """The atoms that stand as factors of the products, in order."""
        return tuple(sorted({atom for product in self.products for atom, _ in product}))

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset().union(*(atom.variables for atom in self.atoms))

    @cached_property
    def depth(self) -> int:
        return max((atom.depth for atom in self.atoms), default=0)

    @property
    def number(self) -> Rational | None:
        """The term's value, if it is a rational number."""
        return None if self.atoms else self.products.get((), 0)

    @property
    def atom(self) -> Atom | None:
        """The atom that the term is, if it is no more than that."""
        alone = len(self.atoms) == 1 and self.products == {((self.atoms[0], 1),): 1}
        return self.atoms[0] if alone else None

    @property
    def only(self) -> Product:
        """The product, of a term that has just one."""
        (product,) = self.products
        return product

    def walk(self) -> Iterator[Atom]:
        """Every atom, at any depth."""
        for atom in self.atoms:
            yield atom
            for part in atom.parts:
                yield from part.walk()

    def collect(self, wanted: Callable[[Atom], bool]) -> dict[Product, Term]:
        """The term as a sum of products of the wanted atoms, each with its coefficient."""
        groups: dict[Product, dict[Product, Rational]] = {}
        for product, value in self.products.items():
            inner = tuple(pair for pair in product if wanted(pair[0]))
            outer = tuple(pair for pair in product if not wanted(pair[0]))
            groups.setdefault(inner, {})[outer] = value
        return {inner: Term(products) for inner, products in groups.items()}

    def by(self, variable: Variable) -> dict[Product, Term]:
        """The products that depend on a variable, each with its coefficient."""
        return self.collect(lambda atom: variable in atom.variables)

    def line(self, variable: Variable) -> tuple[Term, Term] | None:
        """Slope and intercept, if the term is linear in the variable and not constant."""
        groups = self.by(variable)
        slope, intercept = groups.pop(((variable, 1),), ZERO), groups.pop((), ZERO)
        return (slope, intercept) if slope and not groups else None

    def renamed(self, old: Variable, new: Variable) -> Term:
        """The same term in another variable, which must not occur in it."""
        if old not in self.variables or old == new:
            return self
        assert new not in self.variables
        names: dict[Atom, Atom] = {old: new}
        for atom in self.atoms:
            if atom != old and old in atom.variables:
                names[atom] = atom.with_parts(*(part.renamed(old, new) for part in atom.parts))
        return Term(
            {
                merged((names.get(atom, atom), power) for atom, power in product): value
                for product, value in self.products.items()
            }
        )


ZERO, ONE = Term.of(0), Term.of(1)
PI = Parameter("pi")
