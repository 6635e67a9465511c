"""From a syntax tree to SymPy. Text reaches SymPy by this route only, never through `sympify`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from operator import neg, truediv
from typing import Any

import sympy

from lotka.errors import InputError, suggest
from lotka.model.symbolic.definite import Integrator
from lotka.model.symbolic.nodes import Formula
from lotka.model.symbolic.switches import corners, may_jump, without_points
from lotka.notation import grammar, meanings, reading, scopes
from lotka.notation.bridge import as_tree
from lotka.notation.meanings import open_names
from lotka.notation.numeric import BOUNDED
from lotka.notation.reading import CONSTANTS
from lotka.notation.scopes import binding, calls_in, outermost
from lotka.notation.syntax import Call, Name, Node, Number, Tuple

_LARGEST = 2000  # for an exact power or factorial

_FUNCTIONS: Mapping[str, Callable[..., Formula]] = {
    **{
        name: getattr(sympy, name)
        for name in grammar.FUNCTIONS.keys() - grammar.IN_SIMPLER_TERMS.keys()
    },
    "factorial": sympy.factorial,
    "Piecewise": sympy.Piecewise,
}
_OPERATORS: Mapping[str, Callable[..., Formula]] = {
    **reading.OPERATORS,
    "*": lambda *factors: _product(sympy.Mul(*factors)),
    "/": truediv,
    "neg": neg,
}
_FACTORIAL_LIKE = (
    "gamma",
    "loggamma",
    "factorial",
    "binomial",
    "beta",
    "uppergamma",
    "lowergamma",
    "expint",
    "polygamma",
    "digamma",
)


@dataclass(frozen=True)
class Reader:
    """Builds SymPy from a formula, given what each name and each function of age stands for.

    `settle` shows how a formula depends on the parameters, before one of them varies. The
    `derived` names stand for values, even where such a value is one symbol.
    """

    names: Mapping[str, Formula]
    functions: Mapping[str, Callable[[Formula], Formula]] = field(default_factory=dict)
    integrator: Integrator = field(default_factory=Integrator)
    settle: Callable[[Formula], Formula] = lambda formula: formula
    derived: frozenset[str] = frozenset()
    bound: tuple[Formula, ...] = ()

    def read(self, formula: object, what: str) -> Formula:
        """The meaning of text, of SymPy or of a number. `what` names it in an error."""
        try:
            result = self._build(meanings.resolved(as_tree(formula), self.names))
        except InputError as error:
            raise InputError(f"In {what}: {error}") from None
        if not isinstance(result, sympy.Expr) or result in (sympy.nan, sympy.zoo):
            raise InputError(f"In {what}: it is not a number, or is undefined at some age.")
        return result

    def condition(self, text: str) -> Formula:
        return self._build(meanings.resolved(as_tree(text, statement=True), self.names))

    def _build(self, tree: Node) -> Any:
        match tree:
            case Number(value):
                return sympy.Rational(value.numerator, value.denominator)
            case Name(name):
                return self._name(name)
            case Tuple(items):
                return tuple(map(self._build, items))
            case Call("Integral", _):
                return self._integral(tree)
            case Call("Derivative"):
                return self._derivative(tree)
            case Call("Subs"):
                return self._substitution(tree)
            case Call(name, arguments) if (
                name in grammar.IN_SIMPLER_TERMS.keys() - _FUNCTIONS.keys()
            ):
                simpler = as_tree(grammar.IN_SIMPLER_TERMS[name])
                values = dict(zip("xy", arguments, strict=False))
                return self._build(scopes.substituted(simpler, values))
            case Call(name, arguments):
                return self._call(name, list(map(self._build, arguments)))
        operands = list(map(self._build, tree.operands))
        if tree.operator == "^" and _is_huge_power(*operands):
            raise InputError("A power is too large to be written out exactly.")
        return _applied(_OPERATORS[tree.operator], operands, repr(tree.operator))

    def _name(self, name: str) -> Formula:
        if name in self.names or name in CONSTANTS:
            return self.names[name] if name in self.names else CONSTANTS[name]
        raise InputError(
            f"Unknown name {name!r}.{suggest(name, self.names)} The age is a; to leave any other "
            f"name free, give parameters={{{name!r}: None}}."
        )

    def _call(self, name: str, arguments: list[Any]) -> Formula:
        if name in self.functions:
            if len(arguments) != 1 or not isinstance(arguments[0], sympy.Expr):
                raise InputError(f"{name} takes one age.")
            if arguments[0].is_negative and name not in ("m", "m_0", "phi"):
                raise InputError(f"An age cannot be negative, but {name} is taken at one.")
            return self.functions[name](arguments[0])
        if name in BOUNDED:
            raise InputError("A Value has a bound, which symbols cannot carry. Pass float(...).")
        if name in self.names and name not in _FUNCTIONS:
            raise InputError(f"{name} is not a function. Write {name}*(...) to multiply.")
        if name not in _FUNCTIONS:
            raise InputError(
                f"Unknown function {name!r}.{suggest(name, [*self.functions, *_FUNCTIONS])}"
            )
        if name in _FACTORIAL_LIKE and any(
            x.is_Rational and abs(x) > _LARGEST for x in arguments[:1]
        ):
            raise InputError(f"{name} cannot be written out exactly beyond {_LARGEST}.")
        return _applied(_FUNCTIONS[name], arguments, name)

    def _integral(self, tree: Call) -> Formula:
        body, name, ends = outermost(tree)
        lower, upper = map(self._build, ends)
        rising = self.integrator.precedes(lower, upper)
        ages = all(end.is_extended_nonnegative for end in (lower, upper))
        variable = sympy.Dummy(name.partition("#")[0], **{"positive" if ages else "real": True})
        inner = replace(
            self,
            names={**self.names, name: variable},
            bound=(*self.bound, variable),
            derived=self.derived - {name},
            integrator=self.integrator.knowing(lower, variable, upper)
            if rising
            else self.integrator,
        )
        return self.integrator.integral(inner._build(body), variable, lower, upper)

    def _derivative(self, tree: Call) -> Formula:
        body, name, (order,) = outermost(tree)
        count = self._build(order)

        def slope(inner: Reader, symbol: Formula) -> Formula:
            result = inner._build(body)
            undefined: list[Formula] = []
            for _ in range(count):
                if symbol in self.bound and self._may_jump(result, symbol):
                    raise InputError(
                        "A derivative is integrated across an age where its function may jump. "
                        "Split the integral there, or substitute numbers into the model first."
                    )
                function = self.settle(result)
                result = without_points(function, symbol).diff(symbol)
                if not self.bound:  # under an integral, single points do not count
                    undefined += corners(function, result, symbol)
            return sympy.Piecewise((sympy.nan, sympy.Or(*undefined)), (result, True))

        if (symbol := self._symbol(name)) is not None:
            return slope(self, symbol)
        return self._at(name, self._name(name), slope)

    def _may_jump(self, formula: Formula, x: Formula) -> bool:
        precedes = self.integrator.precedes
        return may_jump(formula, x, lambda edge: precedes(edge, x) or precedes(x, edge))

    def _substitution(self, tree: Call) -> Formula:
        scope = binding(tree)
        assert scope is not None
        body, (*earlier, name), (*points, last) = scope
        if earlier:  # The grammar sees to it that making them in turn is making them at once.
            body = Call("Subs", (body, Tuple(tuple(map(Name, earlier))), Tuple(tuple(points))))
        symbol, point = self._symbol(name), self._build(last)
        inside = {*open_names(body), *(call.name for call in calls_in(body))}
        if symbol is not None and not symbol.is_Dummy and inside & {*self.derived, *self.functions}:
            return substitute(self.settle(self._build(body)), {symbol: point})
        return self._at(name, point, lambda inner, _: inner._build(body))

    def _symbol(self, name: str) -> Formula | None:
        """The symbol of a name that can vary where it stands, inside the quantities too."""
        found = None if name in self.derived else self.names.get(name)
        return found if found is not None and found.is_Symbol else None

    def _at(
        self, name: str, point: Formula, build: Callable[["Reader", Formula], Formula]
    ) -> Formula:
        """Builds with a fresh symbol for the variable, and only then puts the point in."""
        symbol = sympy.Dummy("x", real=True)
        names = {**self.names, name: symbol}
        inner = replace(self, names=names, derived=self.derived - {name})
        return build(inner, symbol).subs(symbol, point)


def substitute(formula: Formula, points: Mapping[Formula, Formula]) -> Formula:
    """The formula with values for symbols, which keep the signs that its closed forms rest on."""
    for symbol, point in points.items():
        if symbol.is_positive and point.is_negative:
            raise InputError(
                f"{symbol} is taken to be positive, so it cannot be {point}. Declare it with "
                f"Symbol({symbol.name!r}, real=True), or give the value to the model's subs."
            )
    return formula.subs(points, simultaneous=True)


def _product(product: Formula) -> Formula:
    """A product in which p·log(p) is fit to integrate: it is 0 where p is, and log undoes exp."""

    def log_of(curve: Formula) -> Formula:
        if isinstance(curve, sympy.Piecewise):
            return sympy.Piecewise(*((log_of(value), test) for value, test in curve.args))
        return sympy.S.Zero if curve == 0 else sympy.expand_log(sympy.log(curve), deep=False)

    factors = sympy.Mul.make_args(product)
    curves = [x.args[0] for x in factors if isinstance(x, sympy.log)]
    logs = {sympy.log(x): log_of(x) for x in curves if {*sympy.Mul.make_args(x)} <= {*factors}}
    return sympy.Mul(*(logs.get(x, x) for x in factors)) if logs else product


def _applied(function: Callable[..., Formula], arguments: list[Any], name: str) -> Formula:
    try:
        return function(*arguments)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{name} cannot take these arguments: {str(error).strip()}") from None


def _is_huge_power(base: Any, exponent: Any) -> bool:
    if not (isinstance(base, sympy.Expr) and getattr(exponent, "is_Rational", False)):
        return False
    bits = max((max(abs(x.p), x.q).bit_length() for x in base.atoms(sympy.Rational)), default=1)
    return bool(bits * abs(exponent) > 100 * _LARGEST)
