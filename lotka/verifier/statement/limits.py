"""What a limit means, in the terms that the checker knows. One at infinity substitutes oo."""

import sympy
from sympy.core.function import AppliedUndef

from lotka.errors import InputError
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.plain_text import typeset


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


def require_none_left(tree: Tree) -> None:
    """Refuses the limits for which there is no rule."""
    for call in trees.calls(tree):
        if call.name == "Limit":
            raise InputError(
                f"There is no rule for {typeset(call)}. A limit may be taken at oo; or at 0, if "
                "it is one whole side of an equation."
            )
