"""What a certificate holds, and what a check returns.

A certificate is advice: which cases to take, which premises to use, and what the antiderivatives
are. It cannot assert anything. Its terms are built anew, and so checked, before they are used.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from lotka.notation.trees import Tree
from lotka.verifier.polynomials.atoms import Atom, Term, Variable
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import ANY, Signs


class Change(Enum):
    """A change of variables that the checker makes wherever it applies."""

    NONE = ""
    EULER = "Euler's integral"
    REVERSAL = "order of integration reversed"
    REFLECTION = "each range read from its other end"
    LOGARITHMS = "the sides compared by their logarithms"
    SYMMETRY = "each integrand averaged with its reflection"


@dataclass(frozen=True)
class InCase:
    """Takes in the sign that the split with this number, counted from the top, gives its term."""

    number: int


@dataclass(frozen=True)
class Use:
    """Takes in a premise of the statement. One that holds at every age is taken at these ages."""

    premise: Tree
    ages: tuple[Term, ...] = ()


@dataclass(frozen=True)
class HasValue:
    """Takes in the side conditions under which the sides of the claim have values."""


@dataclass(frozen=True)
class Converges:
    """Takes in that the integral in e0, b or P converges."""

    name: str


@dataclass(frozen=True)
class SameSign:
    """Takes in that two quantities, which the statement lists as a pair, have one sign."""

    pair: tuple[Tree, Tree]


@dataclass(frozen=True)
class Continuous:
    """Takes in that p at a positive age is its limit from above (1) or from below (−1)."""

    age: Term
    side: int


@dataclass(frozen=True)
class Rewrite:
    """Replaces an atom from now on by a value that it is known to equal. The reason is a label."""

    atom: Atom
    value: Term
    reason: str


@dataclass(frozen=True)
class Square:
    """The square of a term."""

    term: Term


@dataclass(frozen=True)
class AboveTangent:
    """exp(u) − 1 − u, by which the exponential lies above its tangent at 0."""

    u: Term


@dataclass(frozen=True)
class Instance:
    """The left side less the right of a premise that holds at every age, at these ages."""

    premise: Tree
    ages: tuple[Term, ...]


@dataclass(frozen=True)
class Plus:
    """The sum of some shapes."""

    parts: tuple[Shape, ...]


@dataclass(frozen=True)
class Times:
    """The product of some shapes."""

    parts: tuple[Shape, ...]


@dataclass(frozen=True)
class Over:
    """The integral of a product, in the next variable, from `low` to `high` or to infinity.

    With an antiderivative, it shows that a term whose slope has one sign only rises, or only falls.
    """

    low: Term
    high: Term | None
    factors: tuple[Shape, ...]
    antiderivative: Term | None = None


@dataclass(frozen=True)
class Summed:
    """The sum of a product, as the next variable runs over the whole numbers of a range."""

    low: Term
    high: Term
    factors: tuple[Term | Instance | Summed, ...]


Shape = Term | Square | AboveTangent | Instance | Plus | Times | Over | Summed


@dataclass(frozen=True)
class Evident:
    """Takes in the sign that a quantity shows by its shape. The reason is a label."""

    shape: Shape
    reason: str


Step = InCase | Use | HasValue | Converges | SameSign | Continuous | Rewrite | Evident


class Row(NamedTuple):
    """That a term is positive; or, if not `strict`, that it is not negative."""

    term: Term
    strict: bool


class Antiderivative(NamedTuple):
    """A proposed antiderivative. The rules that found it are labels for the reader."""

    term: Term
    rules: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Leaf:
    """The proof of one case. Its steps lead to a contradiction, or else let the claim be checked.

    Attributes:
        steps: What to take in, in order.
        antiderivatives: One for each integrand and its variable.
        multipliers: For each list of rows, Farkas's multipliers that show it to be contradictory.
        thorough: Whether to take integrals apart where the fertile ages begin.
        change: The change of variables to make in the integrals.
        antidifferences: For the term f of a sum over the last of these ranges, an F for which
            F(i) − F(i − 1) is f(i).
    """

    steps: tuple[Step, ...] = ()
    antiderivatives: Mapping[tuple[Term, Variable], Antiderivative] = field(default_factory=dict)
    multipliers: Mapping[tuple[Row, ...], tuple[Rational, ...]] = field(default_factory=dict)
    thorough: bool = False
    change: Change = Change.NONE
    antidifferences: Mapping[Summand, Antiderivative] = field(default_factory=dict)


@dataclass(frozen=True)
class Split:
    """Cases by the sign of a term. Together they must cover every sign."""

    term: Term
    branches: tuple[tuple[Signs, Certificate], ...]


@dataclass(frozen=True)
class Excluded:
    """The case in which a term is 0 is not proved, so that it is not 0 becomes a side condition."""


Certificate = Leaf | Split | Excluded


class Refusal(Exception):
    """The checker does not accept a step. The text has a `{}` for each term that it mentions."""

    def __init__(self, text: str, *terms: Term) -> None:
        super().__init__(text, *terms)
        self.text, self.terms = text, terms


class Premise(Enum):
    """The kinds of side condition. Each is the premise of a lemma in the manual."""

    SIGN = auto()  # The term has one of these signs.
    SMOOTH = auto()  # The function has continuous derivatives.
    CONVERGES = auto()  # The integral converges.
    UNIFORM = auto()  # It converges locally uniformly in the variables that are free in it.
    ABSOLUTE = auto()  # The term's size has a finite integral over the last two of the ranges.
    FADES = auto()  # The term tends to 0 as the last variable grows.
    WHOLE = auto()  # The parameter is a whole number.


class Range(NamedTuple):
    """Where a variable lies: between two limits, or if `kind` is "near", close to `low`."""

    name: str
    kind: str  # "open", "closed", "near", or "whole" for the index of a sum.
    low: Term
    high: Term | None = None


Summand = tuple[Term, tuple[Range, ...]]


class Condition(NamedTuple):
    """A premise that was not shown, and so is part of the theorem. It holds over these ranges."""

    premise: Premise
    term: Term
    ranges: tuple[Range, ...] = ()
    signs: Signs = ANY


class Integration(NamedTuple):
    """An integral or a sum of the claim, over the last of the ranges, and what it came to."""

    integrand: Term
    ranges: tuple[Range, ...]
    antiderivative: Antiderivative
    result: Term


class Differentiation(NamedTuple):
    """A derivative of the claim, its value, and whether r follows the parameter in it."""

    derivative: Tree
    result: Term
    implicit: bool
