"""From a syntax tree to an expression that can be evaluated."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from lotka.errors import InputError, suggest
from lotka.notation.grammar import STANDARD
from lotka.notation.meanings import resolved
from lotka.notation.syntax import Call, Name, Node, Number, Operation, children
from lotka.numerics.domains import requirements
from lotka.numerics.domains.boxes import Broken, check, unproved
from lotka.numerics.domains.requirements import Condition, Formula
from lotka.numerics.expressions import expr
from lotka.numerics.expressions.expr import ONE, PI, UNDEFINED, Expr, if_nonnegative
from lotka.numerics.expressions.functions import CALLS, SYNONYMS, call
from lotka.numerics.integration.calculus import planning
from lotka.numerics.value import Value, expr_of

CONSTANTS = {"pi": PI, "E": expr.exp(1)}
BOUNDED = ("Value", "Estimate")
"""The calls by which a law writes a number with its error bound, as in Value(0.09, 1e-17)."""
_MAX_DEPTH = 130
_NO_BRANCH = Formula(
    UNDEFINED, [requirements.not_negative(-ONE, "has a Piecewise with no branch that holds")]
)


def to_formula(tree: Node, names: Mapping[str, Expr]) -> Formula:
    """What a checked tree means, given the meaning of each name in it, and on what conditions."""
    return Builder(names).formula(resolved(tree, names))


def to_expr(tree: Node, names: Mapping[str, Expr]) -> Expr:
    """The value of a constant formula, or of one whose conditions are known to hold."""
    value, conditions = to_formula(tree, names)
    constant = [x for x in conditions if not x.subject.free and value is not UNDEFINED]
    try:
        with planning():
            proved = [check(condition, {}) for condition in constant]
    except Broken as broken:
        raise InputError(str(broken)) from None
    return value if all(proved) else unproved(value)


@dataclass(frozen=True)
class Builder:
    """Knows arithmetic, `Piecewise` and the usual functions. A subclass can add more."""

    names: Mapping[str, Expr]
    conditions: list[Condition] = field(default_factory=list, kw_only=True)
    """What must hold for all that has been built to have a value."""

    def formula(self, tree: Node) -> Formula:
        """The value of a tree, with its conditions kept apart from those gathered so far."""
        start = len(self.conditions)
        value = self.build(tree)
        conditions = self.conditions[start:]
        del self.conditions[start:]
        return Formula(value, conditions)

    def require(self, conditions: Iterable[Condition]) -> None:
        """Add to the conditions."""
        self.conditions.extend(condition for condition in conditions if not condition.is_plain)

    def build(self, tree: Node) -> Expr:
        """The value of a tree."""
        if isinstance(tree, Number):
            return expr.Number(tree.value)
        if isinstance(tree, Name):
            result = self.names.get(tree.name) or CONSTANTS.get(tree.name) or self.other_name(tree)
        elif isinstance(tree, Call):
            result = self._call(tree)
        else:
            assert isinstance(tree, Operation)
            result = self._operation(tree)
        if result.depth > _MAX_DEPTH:
            raise InputError("The formula is nested too deep, or has too many branches.")
        return result

    def infinity(self, tree: Node) -> int:
        """+1 for `oo`, -1 for `-oo`, and 0 for anything else."""
        if isinstance(tree, Operation) and tree.operator == "neg":
            return -self.infinity(tree.operands[0])
        return int(tree == Name("oo"))

    def other_name(self, tree: Name) -> Expr:
        """A name that is neither given nor a constant."""
        if self.infinity(tree) or tree.name.casefold() == "nan":
            raise InputError(f"{tree.name} is not a finite number.")
        if tree.name in CALLS:
            raise InputError(f"{tree.name} is a function; as a parameter it needs a value.")
        hint = " Write E, or e^1, for the base of logarithms." if tree.name == "e" else ""
        raise InputError(
            f"Unknown name {tree.name!r}.{hint or suggest(tree.name, [*self.names, *CONSTANTS])} "
            "The age is a; any other name needs a value in `parameters`."
        )

    def other_call(self, tree: Call, known: Iterable[str] = ()) -> Expr:
        """A function that is not one of the usual ones."""
        if tree.name in self.names:
            raise InputError(f"{tree.name} is not a function. Write {tree.name}*(...) to multiply.")
        if tree.name in STANDARD:
            raise InputError(f"{tree.name} cannot be computed in this formula.")
        options = [*known, *STANDARD, *SYNONYMS]
        raise InputError(f"Unknown function {tree.name!r}.{suggest(tree.name, options)}")

    def _call(self, tree: Call) -> Expr:
        if tree.name == "Piecewise":
            result = _NO_BRANCH
            for branch in reversed(tree.arguments):
                then, test = children(branch)
                result = self._choice(test, self.formula(then), result)
            self.require(result.conditions)
            return result.value
        if tree.name in CALLS:
            arguments = [self.build(argument) for argument in tree.arguments]
            value = call(tree.name, *arguments)
            self.require(requirements.of_call(tree.name, arguments))
            return value
        if tree.name in BOUNDED and [type(x) for x in tree.arguments] == [Number, Number]:
            midpoint, radius = (x.value for x in tree.arguments if isinstance(x, Number))
            return expr_of(Value(midpoint, radius, certified=tree.name == "Value"))
        if tree.name in ("floor", "ceiling"):
            if not isinstance(argument := self.build(tree.arguments[0]), expr.Number):
                raise InputError(
                    f"{tree.name} can be computed only of a decimal or a fraction. Write a "
                    "function with steps as a Piecewise."
                )
            return expr.Number((math.floor if tree.name == "floor" else math.ceil)(argument.value))
        return self.other_call(tree)

    def _operation(self, tree: Operation) -> Expr:
        if tree.operator in ("*", "/"):
            return self._product(tree)
        operands = [self.build(operand) for operand in tree.operands]
        if tree.operator == "+":
            return expr.total(operands)
        if tree.operator == "neg":
            return -operands[0]
        base, exponent = operands
        self.require(requirements.of_power(base, exponent))
        return base**exponent

    def _product(self, tree: Operation) -> Expr:
        factors = [self.formula(operand) for operand in tree.operands]
        if tree.operator == "/":
            divisor, conditions = factors[1]
            if not (isinstance(divisor, expr.Number) and divisor.value):
                conditions = [*conditions, requirements.not_zero(divisor)]
            factors[1] = Formula(1 / divisor, conditions)
        result = expr.product((factor.value, 1) for factor in factors)
        if any(factor.conditions for factor in factors):
            self.require(requirements.of_product(result, factors))
        return result

    def _choice(self, test: Node, then: Formula, otherwise: Formula) -> Formula:
        """A test is read from left to right, and only as far as is needed to decide it."""
        match test:
            case Name("True"):
                return then
            case Name("False"):
                return otherwise
            case Operation("&", parts):
                for part in reversed(parts):
                    then = self._choice(part, then, otherwise)
                return then
            case Operation("|", parts):
                for part in reversed(parts):
                    otherwise = self._choice(part, then, otherwise)
                return otherwise
            case Operation("~", (part,)):
                return self._choice(part, otherwise, then)
        assert isinstance(test, Operation)
        left, right = test.operands
        return self._comparison(test.operator, left, right, then, otherwise)

    def _comparison(
        self, operator: str, left: Node, right: Node, then: Formula, otherwise: Formula
    ) -> Formula:
        sides = [self.formula(x) for x in (left, right) if not self.infinity(x)]
        if len(sides) == 2:
            gap = sides[0].value - sides[1].value
        else:
            gap = expr.Number(self.infinity(left) - self.infinity(right))
        if operator in ("<", ">", "!="):  # the opposites of >=, <= and =
            then, otherwise = otherwise, then

        def choose(first: Expr, second: Expr) -> Expr:
            if operator in ("=", "!="):
                first = if_nonnegative(-gap, first, second)
            return if_nonnegative(-gap if operator in ("<=", ">") else gap, first, second)

        value, conditions = requirements.either(choose, then, otherwise)
        return Formula(value, [*(x for side in sides for x in side.conditions), *conditions])
