"""What a limit means, in the terms that the checker knows. One at infinity substitutes oo."""

from functools import cache

import sympy
from sympy.core.function import AppliedUndef

from lotka import theory
from lotka.errors import InputError
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.plain_text import typeset
from lotka.verifier.statement.hypotheses import Hypotheses


def is_limit(tree: Tree, point: Tree) -> bool:
    return isinstance(tree, AppliedUndef) and tree.name == "Limit" and tree.args[2] == point


def as_substitutions(tree: Tree) -> Tree:
    """The tree with each Limit(f, x, oo) written as Subs(f, x, oo)."""
    if not any(call.name == "Limit" for call in tree.atoms(AppliedUndef)):
        return tree
    parts = [as_substitutions(part) for part in tree.args]
    if is_limit(tree, sympy.oo):
        return trees.Subs(parts[0], [parts[1]], [sympy.oo])
    return node(tree.func, *parts)


def has_limit_at_infinity(tree: Tree) -> bool:
    return any(sympy.oo in each.args[2] for each in tree.atoms(sympy.Subs))


def changes_with(small: Tree, tree: Tree, hypotheses: Hypotheses) -> bool:
    """Whether an expression may change as a quantity tends to 0.

    As r does, the level of fertility follows it. That leaves a mean such as A_0 as it is.
    """
    if small.name in hypotheses.reach(tree):
        return True
    return small == theory.r and _power_of_level(tree, hypotheses) != 0


def _power_of_level(whole: Tree, hypotheses: Hypotheses) -> Tree | None:
    """The power of fertility's level to which an expression is proportional, if it plainly is."""

    @cache
    def power(tree: Tree) -> Tree | None:
        if "m" not in hypotheses.reach(tree):
            return sympy.S.Zero
        powers = [power(part) for part in tree.args]
        if None in powers:
            return None
        if tree.is_Mul:
            return sympy.Add(*powers)
        if tree.is_Add:
            return powers[0] if len({*powers}) == 1 else None
        if tree.is_Pow and tree.exp.is_Rational:
            return powers[0] * tree.exp
        if isinstance(tree, sympy.Integral) and not any(powers[1:]):
            return powers[0]
        if any(powers):
            return None
        name = tree.name if tree.is_Symbol or isinstance(tree, AppliedUndef) else ""
        if name == "m":
            return sympy.S.One
        return (
            power(hypotheses.definitions[name].body)
            if name in hypotheses.definitions
            else sympy.S.Zero
        )

    return power(whole)


def require_none_left(tree: Tree) -> None:
    """Refuses the limits for which there is no rule."""
    for call in trees.calls(tree):
        if call.name == "Limit":
            raise InputError(
                f"There is no rule for {typeset(call)}. A limit may be taken at oo; or at 0, if "
                "it is one whole side of an equation."
            )
