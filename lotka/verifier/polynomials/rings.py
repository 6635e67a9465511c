"""Exact division and factors of polynomials, by FLINT. The prover and the checker share them.

A polynomial maps products of powers to rational coefficients. The powers may be fractions: each
generator is replaced by a root of itself, of which all its powers are whole ones.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import Any, Generic, TypeVar

from flint import fmpq, fmpq_mpoly_ctx

from lotka.verifier.budget import spend

Generator = TypeVar("Generator", bound=Hashable)
Rational = int | Fraction
Product = tuple[tuple[Generator, Rational], ...]
Polynomial = Mapping[Product[Generator], Rational]

# Beyond these sizes a polynomial is left whole, which may cost a proof but never its truth.
_MOST_TERMS, _HIGHEST_DEGREE, _LARGEST_QUOTIENT = 2000, 100, 10**6


def whole(number: Rational) -> Rational:
    """The number, as an `int` if it is one."""
    return number.numerator if number.denominator == 1 else number


class Ring(Generic[Generator]):
    """FLINT's polynomials in as many variables as some given polynomials need.

    A generator for which `coarse` holds is replaced by the largest power that will do, so that
    exp(60·k) − 1 is not taken for a polynomial of degree 60 in exp(k).
    """

    def __init__(
        self,
        generators: Sequence[Generator],
        polynomials: Sequence[Polynomial[Generator]],
        coarse: Callable[[Generator], bool],
    ) -> None:
        self.generators = generators
        self.context = fmpq_mpoly_ctx.get(("x", len(generators)), "lex")
        rows = [dict(product) for polynomial in polynomials for product in polynomial]
        spend(1 + len(rows) * len(generators) // 2)
        self.units: list[Rational] = []
        for generator in generators:
            powers = [row[generator] for row in rows if generator in row]
            above = gcd(*(power.numerator for power in powers)) if coarse(generator) else 1
            self.units.append(whole(Fraction(above, lcm(*(x.denominator for x in powers)))))

    def factors(
        self, polynomial: Polynomial[Generator]
    ) -> tuple[Rational, Product[Generator], list[tuple[Polynomial[Generator], int]]]:
        """A number, a product of powers, and powers of sums, which multiply to the polynomial."""
        packed, shift = self._packed(polynomial)
        number, parts = fmpq(1), [(packed, 1)]
        if packed.is_constant():
            number, parts = packed.leading_coefficient(), []
        elif len(packed) <= _MOST_TERMS and 1 < packed.total_degree() <= _HIGHEST_DEGREE:
            spend(5 * len(packed) * int(packed.total_degree()))
            number, parts = packed.factor()
        unshifted = [0] * len(shift)
        sums = [(self._unpacked(part, unshifted), int(count)) for part, count in parts]
        return _rational(number), self._product(shift), sums

    def quotient(
        self, above: Polynomial[Generator], below: Polynomial[Generator]
    ) -> Polynomial[Generator] | None:
        """The quotient, if there is no remainder. It may have negative powers."""
        (top, top_shift), (bottom, bottom_shift) = self._packed(above), self._packed(below)
        size = 1
        for high, low in zip(top.degrees(), bottom.degrees(), strict=True):
            if high < low:
                return None
            size *= int(high - low) + 1 if low else 1
        if size > _LARGEST_QUOTIENT:
            return None
        quotient, remainder = divmod(top, bottom)
        spend(len(quotient))
        shift = [x - y for x, y in zip(top_shift, bottom_shift, strict=True)]
        return self._unpacked(quotient, shift) if remainder.is_zero() else None

    def _packed(self, polynomial: Polynomial[Generator]) -> tuple[Any, list[int]]:
        """FLINT's polynomial with the lowest power of each generator taken out; and those."""
        scales = list(zip(self.generators, self.units, strict=True))
        vectors = [
            [row.get(generator, 0) // unit for generator, unit in scales]
            for row in map(dict, polynomial)
        ]
        shift = [min(column) for column in zip(*vectors, strict=True)]
        shifted = (tuple(x - y for x, y in zip(each, shift, strict=True)) for each in vectors)
        values = (fmpq(value.numerator, value.denominator) for value in polynomial.values())
        return self.context.from_dict(dict(zip(shifted, values, strict=True))), shift

    def _unpacked(self, packed: Any, shift: Sequence[int]) -> Polynomial[Generator]:
        return {
            self._product([int(x) + y for x, y in zip(vector, shift, strict=True)]): _rational(c)
            for vector, c in packed.terms()
        }

    def _product(self, vector: Sequence[int]) -> Product[Generator]:
        powers = zip(self.generators, vector, self.units, strict=True)
        return tuple((generator, whole(count * unit)) for generator, count, unit in powers if count)


def _rational(number: fmpq) -> Rational:
    return whole(Fraction(int(number.p), int(number.q)))
