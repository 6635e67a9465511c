"""From a syntax tree to an expression that can be evaluated."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from lotka.errors import InputError, suggest
from lotka.notation.syntax import COMPARISONS, Call, Name, Node, Number, Operation, Tuple
from lotka.numerics.domains import requirements
from lotka.numerics.domains.boxes import Broken, check, unproved
from lotka.numerics.domains.requirements import Condition, Formula
from lotka.numerics.expressions import expr
from lotka.numerics.expressions.expr import ONE, PI, UNDEFINED, Expr, if_nonnegative
from lotka.numerics.expressions.functions import CALLS, SYNONYMS, call
from lotka.numerics.integration.calculus import planning

CONSTANTS = {"pi": PI, "E": expr.exp(1)}
_MAX_DEPTH = 130
_NAMED_COMPARISONS = {"Eq": "=", "Ne": "!=", "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">="}
_NAMED_OPERATORS = _NAMED_COMPARISONS | {"And": "&", "Or": "|", "Not": "~"}
_NO_BRANCH = Formula(
    UNDEFINED, [requirements.not_negative(-ONE, "has a Piecewise with no branch that holds")]
)


def to_formula(tree: Node, names: Mapping[str, Expr]) -> Formula:
    """What `tree` means, given the meaning of each name in it, and on what conditions."""
    return Builder(names).formula(tree)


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
        apart = replace(self, conditions=[])
        return Formula(apart.build(tree), apart.conditions)

    def require(self, conditions: Iterable[Condition]) -> None:
        """Add to the conditions."""
        self.conditions.extend(condition for condition in conditions if not condition.is_plain)

    def build(self, tree: Node) -> Expr:
        """The value of a tree."""
        if isinstance(tree, Number):
            return expr.Number(tree.value)
        if isinstance(tree, Tuple):
            raise InputError("A comma stands where a number is due. Write decimals with a point.")
        if isinstance(tree, Name):
            result = self.names.get(tree.name) or CONSTANTS.get(tree.name) or self.other_name(tree)
        else:
            result = self._call(tree) if isinstance(tree, Call) else self._operation(tree)
        if result.depth > _MAX_DEPTH:
            raise InputError("The formula is nested too deep, or has too many branches.")
        return result

    def infinity(self, tree: Node) -> int:
        """+1 for `oo`, -1 for `-oo`, and 0 for anything else."""
        if isinstance(tree, Operation) and tree.operator == "neg":
            return -self.infinity(tree.operands[0])
        return int(tree in (Name("oo"), Name("inf")))

    def other_name(self, tree: Name) -> Expr:
        """A name that is neither given nor a constant."""
        if self.infinity(tree) or tree.name.casefold() == "nan":
            raise InputError(f"{tree.name} is not a finite number.")
        if tree.name in CALLS:
            raise InputError(f"{tree.name} is a function; as a parameter it needs a value.")
        hint = " Write exp(x) for e to the power x." if tree.name == "e" else ""
        raise InputError(
            f"Unknown name {tree.name!r}.{hint or suggest(tree.name, [*self.names, *CONSTANTS])} "
            "The age is a; any other name needs a value in `parameters`."
        )

    def other_call(self, tree: Call, known: Iterable[str] = ()) -> Expr:
        """A function that is not one of the usual ones."""
        if tree.name in self.names:
            raise InputError(f"{tree.name} is not a function. Write {tree.name}*(...) to multiply.")
        options = [*known, *CALLS, *SYNONYMS, "Piecewise"]
        raise InputError(f"Unknown function {tree.name!r}.{suggest(tree.name, options)}")

    def _call(self, tree: Call) -> Expr:
        if tree.name == "Piecewise":
            result = _NO_BRANCH
            for branch in reversed(tree.arguments):
                if not isinstance(branch, Tuple) or len(branch.items) != 2:
                    raise InputError("Write Piecewise((x, condition), ..., (y, True)).")
                result = self._choice(branch.items[1], self.formula(branch.items[0]), result)
            self.require(result.conditions)
            return result.value
        if tree.name in CALLS or tree.name in SYNONYMS:
            arguments = [self.build(argument) for argument in tree.arguments]
            value = call(tree.name, *arguments)
            self.require(requirements.of_call(SYNONYMS.get(tree.name, tree.name), arguments))
            return value
        return self.other_call(tree)

    def _operation(self, tree: Operation) -> Expr:
        if tree.operator in (*COMPARISONS, "&", "|", "~"):
            raise InputError("A condition is not a number: write Piecewise((x, a < 5), (y, True)).")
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
            factors[1] = Formula(1 / divisor, [*conditions, requirements.not_zero(divisor)])
        result = expr.product((factor.value, 1) for factor in factors)
        self.require(requirements.of_product(result, factors))
        return result

    def _choice(self, test: Node, then: Formula, otherwise: Formula) -> Formula:
        """A test is read from left to right, and only as far as is needed to decide it."""
        if isinstance(test, Call) and test.name in _NAMED_OPERATORS:
            test = Operation(_NAMED_OPERATORS[test.name], test.arguments)
        match test:
            case Name("True" | "true"):
                return then
            case Name("False" | "false"):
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
            case Operation(operator, (left, right)) if operator in COMPARISONS:
                return self._comparison(operator, left, right, then, otherwise)
        raise InputError("A condition must be a comparison, such as a < 5, or True.")

    def _comparison(
        self, operator: str, left: Node, right: Node, then: Formula, otherwise: Formula
    ) -> Formula:
        sides = replace(self, conditions=[])
        values = [sides.build(x) for x in (left, right) if not self.infinity(x)]
        if len(values) == 2:
            gap = values[0] - values[1]
        else:
            gap = expr.Number(self.infinity(left) - self.infinity(right))
        if operator in ("<", ">", "!="):  # the opposites of >=, <= and =
            then, otherwise = otherwise, then

        def choose(first: Expr, second: Expr) -> Expr:
            if operator in ("=", "!="):
                first = if_nonnegative(-gap, first, second)
            return if_nonnegative(-gap if operator in ("<=", ">") else gap, first, second)

        value, conditions = requirements.either(choose, then, otherwise)
        return Formula(value, [*sides.conditions, *conditions])
