"""What all laws share: checked parameters, and formulas with those parameters filled in."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any, ClassVar, Self

from lotka._moved import by_name
from lotka.display import Report
from lotka.errors import InputError
from lotka.laws.templates import fill, free_names, tree_of, value_of, written
from lotka.notation import scopes
from lotka.notation.bridge import as_tree
from lotka.notation.numeric import BOUNDED, to_expr
from lotka.notation.syntax import canonical
from lotka.numerics.arithmetic.exact import INF, fraction
from lotka.numerics.expressions.expr import ZERO
from lotka.numerics.value import Value

Parameter = Any
"""A number; or text or SymPy, which may hold free names; or None, for a name of its own."""


@by_name
@dataclass(frozen=True, repr=False)
class Law:
    """A schedule with a name, a formula in the age `a`, and parameters.

    A parameter is a number, or a formula as text or SymPy. If it holds a name that the model does
    not bind, the model is symbolic. None stands for a symbol with the parameter's own name. The
    bound of a `Value` carries over to the model's results.

    Raises:
        InputError: A parameter cannot be read, or is outside the law's range.

    >>> from lotka.laws import Gompertz
    >>> Gompertz("k/1000", 0.1).free_names
    {'k'}

    Notes:
        Called with an age or an array, a law gives its value in floats. `source` names its author.

        A subclass of a law is a law, and its `fit` gives that subclass. One that replaces `formula`
        has no `fit`. If it is a law of mortality, it must replace `survival` too.
    """

    source: ClassVar[str] = ""
    """Who proposed the law."""

    _template: ClassVar[str]
    _conditions: ClassVar[tuple[str, ...]] = ()
    _where: ClassVar[Mapping[str, str]] = {}  # names that the templates use, each from those before

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            object.__setattr__(self, name, self._checked(name, value))
        for template, condition in zip(self._rules(), self.conditions, strict=True):
            if not free_names(condition) and not value_of(condition):
                raise InputError(f"{self!r} is not valid: it needs {template}.")

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Each parameter by name. Numbers are exact fractions."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def formula(self) -> str:
        """The law as a formula in the age `a`, with the parameters written in."""
        return self._filled(self._template)

    @property
    def conditions(self) -> tuple[str, ...]:
        """The inequalities that the parameters must meet. One with `a` holds at every age."""
        return tuple(fill(rule, self._texts()) for rule in self._rules())

    @property
    def free_names(self) -> set[str]:
        """The names that still lack a value."""
        return {name for value in self._values() for name in free_names(text_of(value))}

    @property
    def is_symbolic(self) -> bool:
        """Whether any name still lacks a value."""
        return bool(self.free_names)

    def bind(self, values: Mapping[str, object]) -> Self:
        """The same law with values for some of its free names. Other names are ignored.

        Args:
            values: A number or a formula for each name.

        Returns:
            A law of the same kind.

        Raises:
            InputError: The law is not valid with these values.

        >>> from lotka.laws import Gompertz
        >>> Gompertz("k/1000", "b").bind({"k": 0.03})
        Gompertz(level=0.00003, slope='b')
        """
        wanted = self._names()
        texts = {
            canonical(name): text_of(self._checked(name, value))
            for name, value in values.items()
            if value is not None and canonical(name) in wanted
        }

        if not texts:
            return self

        def bound(value: Parameter) -> Parameter:
            if isinstance(value, tuple):
                return tuple(map(bound, value))
            if isinstance(value, Law):
                return value.bind(values)
            text = text_of(value)
            return fill(text, texts) if _names_in(text) & set(texts) else value

        return replace(self, **{name: bound(value) for name, value in self.parameters.items()})

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={_shown(value)}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({listed})"

    def __str__(self) -> str:
        return str(self._report())

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()

    def _report(self) -> Report:
        return Report(repr(self), self._rows(), notes=[self.source] if self.source else [])

    def _rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def _rules(self) -> tuple[str, ...]:
        return self._conditions

    def _values(self) -> Iterator[Parameter]:
        """Every single parameter, those in tuples and inner laws included."""
        for value in self.parameters.values():
            for item in value if isinstance(value, tuple) else [value]:
                yield from item._values() if isinstance(item, Law) else [item]

    def _names(self) -> set[str]:
        """The names that `bind` would take."""
        return {name for value in self._values() for name in _names_in(text_of(value))}

    def _texts(self) -> dict[str, str]:
        named = self.parameters.items()
        return {name: text_of(value) for name, value in named if not isinstance(value, tuple)}

    def _filled(self, template: str) -> str:
        texts = self._texts()
        for name, definition in self._where.items():
            texts[name] = text_of(settled(fill(definition, texts)))
        return fill(template, texts)

    def _checked(self, name: str, value: Parameter) -> Parameter:
        what = f"The {name} of a {type(self).__name__} law"
        if value is None:
            return name
        if isinstance(value, Value) and (value.error or not value.certified):
            return _with_bound(value)
        if not isinstance(value, str) and not hasattr(value, "free_symbols"):
            return fraction(value, what)
        text = text_of(value)
        if "a" in free_names(text):
            raise InputError(
                f"{what} cannot depend on the age a. Give the model a formula instead."
            )
        if free_names(text):
            return value
        if abs(value_of(text)) == INF:
            raise InputError(f"{what} must be finite, not {text}.")
        return settled(text)

    def _is_zero(self, name: str) -> bool:
        """Whether a parameter is exactly 0, and not only in floats."""
        text = text_of(getattr(self, name))
        return not free_names(text) and to_expr(tree_of(text), {}) == ZERO

    def _require_numbers(self) -> None:
        if names := self.free_names:
            raise InputError(f"{self!r} has no value for {', '.join(sorted(names))}. Use bind().")


def text_of(value: Parameter) -> str:
    """A checked parameter as a formula."""
    if isinstance(value, Fraction):
        return written(value)
    if hasattr(value, "is_Float"):  # SymPy would print a float to 15 digits, and so change it
        floats = [atom for atom in value.atoms() if atom.is_Float]
        text = str(value.subs({atom: fraction(atom) for atom in floats}))
        return re.sub(r"\be(?=\*\*)", "(1*e)", text)  # SymPy's symbol e is not Euler's number
    return "oo" if value == INF else str(value)


def settled(text: str) -> Fraction | float | str:
    """The fraction or the infinity that a formula equals, or else the formula itself."""
    if free_names(text) or has_bound(text):
        return text
    value = value_of(text)
    return value if isinstance(value, Fraction) or value == INF else text


def has_bound(text: str) -> bool:
    """Whether a formula holds a number that is known only within an error bound."""
    return any(call.name in BOUNDED for call in scopes.calls_in(tree_of(text)))


def require_exact_ages(*ages: str) -> None:
    """Refuse such a number in an age at which a law starts or ends."""
    if any(map(has_bound, ages)):
        raise InputError("An age at which a law starts or ends must be exact. Pass float(...).")


def _with_bound(value: Value) -> str:
    """A `Value` as a formula, so that the law's model takes over its bound."""
    size = replace(abs(value), goal=value.goal + 5).to_json()
    call = "Value" if value.certified else "Estimate"
    return f"{'-' * (value.midpoint < 0)}{call}({size['value']}, {size['radius']})"


def _names_in(text: str) -> set[str]:
    """The names that could be given a value: the free ones, and those that give way, as in e^2."""
    return set(scopes.free_names(as_tree(text)))


def _shown(value: Parameter) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_shown, value))})"
    if isinstance(value, Fraction):
        return repr(written(value)) if "/" in written(value) else written(value)
    return repr(value)
