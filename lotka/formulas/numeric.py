"""From a syntax tree to an expression that can be evaluated."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce

from lotka.errors import InputError, suggest
from lotka.formulas.syntax import COMPARISONS, Call, Name, Node, Number, Operation, Tuple
from lotka.numerics import expr
from lotka.numerics.expr import PI, UNDEFINED, Expr, if_nonnegative
from lotka.numerics.functions import CALLS, SYNONYMS, call

CONSTANTS = {"pi": PI, "E": expr.exp(1)}
_MAX_DEPTH = 130
_NAMED_COMPARISONS = {"Eq": "=", "Ne": "!=", "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">="}
_NAMED_OPERATORS = _NAMED_COMPARISONS | {"And": "&", "Or": "|", "Not": "~"}


def to_expr(tree: Node, names: Mapping[str, Expr]) -> Expr:
    """The expression that `tree` means, given the meaning of each name in it."""
    return Builder(names).build(tree)


@dataclass(frozen=True)
class Builder:
    """Knows arithmetic, `Piecewise` and the usual functions. A subclass can add more."""

    names: Mapping[str, Expr]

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
            result: Expr = UNDEFINED
            for branch in reversed(tree.arguments):
                if not isinstance(branch, Tuple) or len(branch.items) != 2:
                    raise InputError("Write Piecewise((x, condition), ..., (y, True)).")
                result = self._choice(branch.items[1], self.build(branch.items[0]), result)
            return result
        if tree.name in CALLS or tree.name in SYNONYMS:
            return call(tree.name, *map(self.build, tree.arguments))
        return self.other_call(tree)

    def _operation(self, tree: Operation) -> Expr:
        if tree.operator in (*COMPARISONS, "&", "|", "~"):
            raise InputError("A condition is not a number: write Piecewise((x, a < 5), (y, True)).")
        return self.combine(tree.operator, [self.build(operand) for operand in tree.operands])

    def combine(self, operator: str, operands: list[Expr]) -> Expr:
        """One step of arithmetic."""
        if operator == "+":
            return expr.total(operands)
        if operator == "*":
            return expr.product((operand, 1) for operand in operands)
        if operator == "neg":
            return -operands[0]
        left, right = operands
        return left / right if operator == "/" else left**right

    def _choice(self, condition: Node, then: Expr, otherwise: Expr) -> Expr:
        if isinstance(condition, Call) and condition.name in _NAMED_OPERATORS:
            condition = Operation(_NAMED_OPERATORS[condition.name], condition.arguments)
        match condition:
            case Name("True" | "true"):
                return then
            case Name("False" | "false"):
                return otherwise
            case Operation("&", parts):
                return reduce(lambda rest, part: self._choice(part, rest, otherwise), parts, then)
            case Operation("|", parts):
                return reduce(lambda rest, part: self._choice(part, then, rest), parts, otherwise)
            case Operation("~", (part,)):
                return self._choice(part, otherwise, then)
            case Operation(operator, (left, right)) if operator in COMPARISONS:
                gap = self.infinity(left) - self.infinity(right)
                test = expr.Number(gap) if gap else self.build(left) - self.build(right)
                if operator in ("<", ">", "!="):  # the opposites of >=, <= and =
                    then, otherwise = otherwise, then
                if operator in ("=", "!="):
                    then = if_nonnegative(-test, then, otherwise)
                return if_nonnegative(-test if operator in ("<=", ">") else test, then, otherwise)
        raise InputError("A condition must be a comparison, such as a < 5, or True.")
