"""Forms: sums of products of atoms, with rational coefficients and rational exponents.

An atom is whatever arithmetic cannot take apart: a symbol, a function's value, an exponential,
a logarithm, an integral. Each has a text `key` that spells out its structure, and two atoms are
the same when their keys are. Nothing here knows a fact about any atom, except that a step is
0 or 1 and that a `Group` to the first power is the sum inside it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from math import floor
from typing import Any

from lotka.errors import BudgetError
from lotka.verifier.budget import spend

MAX_PRODUCTS = 40_000
MAX_BITS = 12_000
MAX_KEY = 50_000

Rational = int | Fraction
_UNIT = Fraction(1)
_VARIABLE = re.compile(r"#[0-9a-f]+|@\d+")


class Unsupported(Exception):
    """No rule applies. The text has a `{}` for each form that it mentions."""

    def __init__(self, text: str, *forms: Form) -> None:
        super().__init__(text, *forms)
        self.text, self.forms = text, forms


class Meaningless(Unsupported):
    """The expression certainly has no value: it divides by zero, say, or diverges."""


class Atom:
    """Something that arithmetic cannot take apart, with the forms inside it as its `parts`."""

    def __init__(self, head: str, *parts: Form) -> None:
        self.parts = parts
        self.key = f"{head}({','.join(part.key for part in parts)})" if parts else head
        self._hash = hash(self.key)
        self.free: frozenset[Symbol] = frozenset().union(*(part.free for part in parts))
        self.depth: int = max((part.depth for part in parts), default=0)
        spend(1 + len(self.key) // 100)
        if len(self.key) > MAX_KEY:
            raise BudgetError("An expression grew too large.")

    def with_parts(self, *parts: Form) -> Atom:
        return type(self)(*parts)  # type: ignore[arg-type]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Atom) and self.key == other.key

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return self.key


class Symbol(Atom):
    """A real parameter."""

    def __init__(self, name: str) -> None:
        super().__init__(name.encode().hex() + "'" if not name.isidentifier() else name + "'")
        self.name = name
        self.free = frozenset([self])


class Variable(Symbol):
    """A variable of integration or differentiation. Its name is only for display."""

    def __init__(self, name: str, key: str) -> None:
        Atom.__init__(self, key)
        self.name = name
        self.free = frozenset([self])


class Apply(Atom):
    """A function's value, differentiated `orders[i]` times in its i-th argument."""

    def __init__(self, name: str, orders: tuple[int, ...], *arguments: Form) -> None:
        super().__init__(f"{Symbol(name).key}{list(orders)}", *arguments)
        self.name, self.orders = name, orders

    def with_parts(self, *parts: Form) -> Atom:
        return Apply(self.name, self.orders, *parts)


class _Unary(Atom):
    def __init__(self, inside: Form) -> None:
        super().__init__(type(self).__name__, inside)
        self.inside = inside


class Exp(_Unary):
    """The exponential of one product of atoms. A rational factor becomes the atom's exponent."""


class Log(_Unary):
    """The logarithm of what cannot be split into positive factors."""


class Group(_Unary):
    """A sum or a number under an exponent that is negative or a proper fraction."""


class Step(_Unary):
    """1 where the form inside is positive, and 0 elsewhere."""


class Integral(Atom):
    """The integral of one product from `base` to `point`; with no base, from `point` to infinity.

    The variable of integration is named after the depth of nesting, so that equal integrals have
    equal keys and no substitution can capture it.
    """

    def __init__(self, body: Form, point: Form, base: Form | None = None) -> None:
        limits = (point,) if base is None else (point, base)
        super().__init__("Integral", body, *limits)
        self.body, self.point, self.base = body, point, base
        self.variable = dummy(body)
        self.free = self.free - {self.variable} | point.free
        self.depth = max(body.depth + 1, point.depth)

    def opened(self, variable: Variable) -> Form:
        """The integrand, written in another variable."""
        return self.body.renamed(self.variable, variable)


def dummy(body: Form) -> Variable:
    """The variable in which an integral holds this integrand."""
    return Variable("a", f"@{body.depth}")


def closed(body: Form, variable: Variable) -> Form:
    """An integrand as an integral holds it."""
    return body.renamed(variable, dummy(body))


Monomial = tuple[tuple[Atom, Rational], ...]


def monomial(powers: Iterable[tuple[Atom, Rational]]) -> Monomial:
    """The product of these powers, in order."""
    total: dict[Atom, Rational] = {}
    for atom, exponent in powers:
        total[atom] = total.get(atom, 0) + exponent
    kept = (
        (atom, 1 if isinstance(atom, Step) else int(power) if power.denominator == 1 else power)
        for atom, power in total.items()
        if power
    )
    return tuple(sorted(kept, key=lambda pair: pair[0].key))


def inverse(product: Monomial) -> Monomial:
    return tuple((atom, -exponent) for atom, exponent in product)


def spelled(product: Monomial) -> str:
    return "*".join(atom.key if power == 1 else f"{atom.key}^{power}" for atom, power in product)


def shape(key: str) -> str:
    """A key with its variables unnamed, for choices that must not depend on their names."""
    return _VARIABLE.sub("~", key)


class Form:
    """An immutable sum of monomials with nonzero rational coefficients."""

    __slots__ = ("atoms", "depth", "free", "key", "terms")

    key: str
    atoms: tuple[Atom, ...]  # Those that stand as factors of the terms.
    free: frozenset[Symbol]
    depth: int

    def __init__(self, terms: Mapping[Monomial, Fraction]) -> None:
        self.terms = terms

    def __getattr__(self, name: str) -> Any:
        """Works out each of the attributes above when it is first wanted."""
        value: object
        match name:
            case "key":
                value = "+".join(sorted(f"{spelled(m)}:{c}" for m, c in self.terms.items())) or "0"
            case "atoms":
                value = tuple({atom: None for product in self.terms for atom, _ in product})
            case "free":
                value = frozenset().union(*[atom.free for atom in self.atoms])
            case "depth":
                value = max([atom.depth for atom in self.atoms], default=0)
            case _:
                raise AttributeError(name)
        setattr(self, name, value)
        return value

    @staticmethod
    def of(value: Form | Atom | Rational) -> Form:
        if isinstance(value, Form):
            return value
        if isinstance(value, Atom):
            return Form({((value, 1),): _UNIT})
        return Form({(): Fraction(value)} if value else {})

    @staticmethod
    def term(product: Monomial, coefficient: Rational = 1) -> Form:
        """One term, with each whole power of a sum multiplied out."""
        for index, (atom, exponent) in enumerate(product):
            if type(atom) is Group and (exponent >= 1 or (exponent < 0 and not atom.inside.atoms)):
                whole = floor(exponent)
                rest = (*product[:index], (atom, exponent - whole), *product[index + 1 :])
                return Form.term(monomial(rest), coefficient) * atom.inside**whole
        exact = coefficient if isinstance(coefficient, Fraction) else Fraction(coefficient)
        return Form({product: exact} if exact else {})

    @staticmethod
    def sum(forms: Iterable[Form]) -> Form:
        terms: dict[Monomial, Fraction] = {}
        for form in forms:
            spend(1 + len(form.terms))
            for product, coefficient in form.terms.items():
                terms[product] = terms[product] + coefficient if product in terms else coefficient
        return Form({product: value for product, value in terms.items() if value})

    def __add__(self, other: Form | Atom | Rational) -> Form:
        return Form.sum((self, Form.of(other)))

    def __neg__(self) -> Form:
        return Form({product: -value for product, value in self.terms.items()})

    def __sub__(self, other: Form | Atom | Rational) -> Form:
        return self + -Form.of(other)

    def __mul__(self, other: Form | Atom | Rational) -> Form:
        other = Form.of(other)
        if self is ONE or other is ONE:
            return other if self is ONE else self
        if len(self.terms) * len(other.terms) > MAX_PRODUCTS:
            raise BudgetError("An expression grew too large.")
        return Form.sum(
            Form.term(_product(left, right), y if x == 1 else x if y == 1 else _bounded(x * y))
            for left, x in self.terms.items()
            for right, y in other.terms.items()
        )

    def __pow__(self, exponent: int) -> Form:
        """A whole power, which may be negative only for a single term."""
        if exponent == 1:
            return self
        if len(self.terms) == 1:
            ((product, value),) = self.terms.items()
            if (_bits(value) - 1) * abs(exponent) > MAX_BITS:
                raise BudgetError("A number grew too large.")
            return Form.term(monomial((a, q * exponent) for a, q in product), value**exponent)
        assert exponent >= 0
        if not exponent:
            return ONE
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Form) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return self.key

    @property
    def number(self) -> Fraction | None:
        """The form's value, if it is a rational number."""
        return None if self.atoms else self.terms.get((), Fraction(0))

    @property
    def atom(self) -> Atom | None:
        """The atom that the form is, if it is no more than that."""
        return self.atoms[0] if len(self.atoms) == 1 and self == Form.of(self.atoms[0]) else None

    @property
    def varies(self) -> bool:
        """Whether a variable of integration or differentiation occurs in the form."""
        return any(isinstance(symbol, Variable) for symbol in self.free)

    def walk(self) -> Iterator[Atom]:
        """Every atom at any depth, each before those inside it."""
        for atom in self.atoms:
            yield atom
            for part in atom.parts:
                yield from part.walk()

    def collect(self, wanted: Callable[[Atom], bool]) -> dict[Monomial, Form]:
        """The form as a sum of products of the wanted atoms, with their coefficients."""
        groups: dict[Monomial, dict[Monomial, Fraction]] = {}
        for product, value in self.terms.items():
            inner = tuple(pair for pair in product if wanted(pair[0]))
            outer = tuple(pair for pair in product if not wanted(pair[0]))
            groups.setdefault(inner, {})[outer] = value
        return {inner: Form(terms) for inner, terms in groups.items()}

    def by(self, symbol: Symbol) -> dict[Monomial, Form]:
        """The products that depend on a symbol, with their coefficients."""
        return self.collect(lambda atom: symbol in atom.free)

    def line(self, symbol: Symbol) -> tuple[Form, Form] | None:
        """Slope and intercept, if the form is linear in the symbol and not constant."""
        groups = self.by(symbol)
        slope, intercept = groups.pop(((symbol, 1),), ZERO), groups.pop((), ZERO)
        return (slope, intercept) if slope and not groups else None

    def renamed(self, old: Symbol, new: Symbol) -> Form:
        """The same structure with one symbol in place of another, which must not occur in it."""
        if old not in self.free or old == new:
            return self
        names = {
            atom: _renamed(atom, old, new) if old in atom.free else atom for atom in self.atoms
        }
        return Form({monomial((names[a], q) for a, q in m): c for m, c in self.terms.items()})


ZERO, ONE = Form.of(0), Form.of(1)


@lru_cache(maxsize=20_000)
def _product(left: Monomial, right: Monomial) -> Monomial:
    return monomial(left + right) if left and right else left or right


@lru_cache(maxsize=20_000)
def _renamed(atom: Atom, old: Symbol, new: Symbol) -> Atom:
    return new if atom == old else atom.with_parts(*(part.renamed(old, new) for part in atom.parts))


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _bounded(value: Fraction) -> Fraction:
    if _bits(value) > MAX_BITS:
        raise BudgetError("A number grew too large.")
    return value
