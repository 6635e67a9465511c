"""The two infinite series that are known by name: the geometric and the exponential."""

import sympy

from lotka.notation import trees
from lotka.notation.trees import Tree, node

MOST_TERMS = 60
"""A sum of no more terms than this is written out."""

_ZERO, _ONE = sympy.S.Zero, sympy.S.One


def closed_form(body: Tree, index: Tree, low: Tree) -> Tree | None:
    """The sum of c·qⁱ from `low` on, or that of c·qⁱ/i!.

    The first has a value only if −1 < q < 1 or c = 0. There is none for a term of any other form.
    """
    ratio, factorials = _ONE, []
    successors = (trees.add(index, _ONE), trees.add(_ONE, index))
    for factor, side in _factors(body, 1):
        if not factor.has(index):
            continue
        if isinstance(factor, sympy.gamma) and factor.args[0] in successors:
            factorials.append(side)
            continue
        if not (factor.is_Pow or isinstance(factor, sympy.exp)):
            return None
        *base, exponent = factor.args
        if any(x.has(index) for x in base) or (slope := _slope(exponent, index)) is None:
            return None
        step = node(factor.func, *base, slope)
        ratio = trees.times(ratio, step) if side > 0 else trees.over(ratio, step)
    dummy = sympy.Dummy(index.name)
    first = trees.Subs(trees.substitute(body, {index: dummy}), [dummy], [low])
    if factorials:
        whole_series = factorials == [-1] and low == 0
        return trees.times(first, node(sympy.exp, ratio)) if whole_series else None
    converges = node(sympy.And, node(sympy.Lt, ratio, _ONE), node(sympy.Gt, ratio, -_ONE))
    whole = trees.over(first, trees.minus(_ONE, ratio))
    return trees.piecewise((whole, converges), (_ZERO, node(sympy.Eq, first, _ZERO)))


def _factors(tree: Tree, side: int) -> list[tuple[Tree, int]]:
    """The factors of a product, each with 1, or with −1 if it divides."""
    if tree.is_Mul:
        return [pair for part in tree.args for pair in _factors(part, side)]
    if tree.is_Pow and tree.exp == -1:
        return _factors(tree.base, -side)
    return [(tree, side)]


def _slope(tree: Tree, index: Tree) -> Tree | None:
    """The slope of what is written as a line in the index."""
    if tree == index or not tree.has(index):
        return _ONE if tree == index else _ZERO
    if tree.is_Add:
        slopes = [_slope(part, index) for part in tree.args]
        return None if None in slopes else trees.add(*slopes)
    moving = [part for part in tree.args if part.has(index)]
    if not tree.is_Mul or len(moving) > 1 or (slope := _slope(moving[0], index)) is None:
        return None
    return trees.times(slope, *(part for part in tree.args if not part.has(index)))
