"""What the search adds to the checker's terms: steps, variables with names, and failures.

A normal form is a `Term`. In it an integral runs from a fixed base to its point, or from its point
to infinity.
"""

import re
from typing import Self

from lotka.verifier.polynomials.atoms import (
    Atom,
    Integral,
    OfOneTerm,
    Parameter,
    Product,
    Term,
    Variable,
)

HAZARD = "mu"  # The function whose integral may become infinite at a finite age.

_VARIABLE = re.compile(r"#-?\d+\(\)")
_FIRST_LEVEL = 1000  # Above that of any scope of the checker.


class Unsupported(Exception):
    """No rule applies. The text has a `{}` for each form that it mentions."""

    def __init__(self, text: str, *forms: Term) -> None:
        super().__init__(text, *forms)
        self.text, self.forms = text, forms


class Meaningless(Unsupported):
    """The expression certainly has no value: it divides by zero, say, or diverges."""


class Step(OfOneTerm):
    """1 where the form inside is positive, and 0 elsewhere."""


class Named(Variable):
    """A variable of the search. Its name is only for display."""

    name: str

    def __new__(cls, serial: int, name: str = "a") -> Self:
        atom = super().__new__(cls, _FIRST_LEVEL + serial)
        atom.name = name
        return atom


def point_of(atom: Integral) -> Term:
    """The limit that is not fixed."""
    return atom.limits[-1]


def names_in(form: Term) -> set[str]:
    """The names of the parameters in a form, and of the search's variables."""
    return {atom.name for atom in form.walk() if isinstance(atom, Parameter | Named)}


def inverse(product: Product) -> Product:
    return tuple((atom, -exponent) for atom, exponent in product)


def shape(key: str | Atom) -> str:
    """A key with its variables unnamed, for choices that must not depend on their names."""
    return _VARIABLE.sub("~", key)
