"""What a sum or a limit means, in the terms that the checker knows.

A sum of a few terms is written out. A geometric or exponential series becomes its closed form,
which has a value only where the series converges. A limit at infinity is a substitution of oo.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy
from sympy.core.function import AppliedUndef

from lotka.errors import InputError
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.plain_text import typeset
from lotka.verifier.statement.hypotheses import is_own

MOST_TERMS = 60
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


def is_call(tree: Tree, name: str) -> bool:
    return isinstance(tree, AppliedUndef) and tree.name == name


def has_limit_at_infinity(tree: Tree) -> bool:
    return any(sympy.oo in each.args[2] for each in tree.atoms(sympy.Subs))


def require_none_left(tree: Tree) -> None:
    """Refuses the sums and limits for which there is no rule."""
    for call in trees.calls(tree):
        if call.name == "Sum":
            raise InputError(
                f"There is no rule for {typeset(call)}. A sum may have up to {MOST_TERMS} terms, "
                "or be a geometric or exponential series; or a claim may compare sums over one "
                "range, term by term. Its index must be a name with no other meaning."
            )
        if call.name == "Limit":
            raise InputError(
                f"There is no rule for {typeset(call)}. A limit may be taken at oo; or at 0, if "
                "it is one whole side of an equation."
            )


class Series:
    """Rewrites the sums and limits of one claim.

    Attributes:
        orders: That each upper limit which is a name is no less than the lower.
        whole: The names in those limits, which are whole numbers.
        index: The index of the sums, if they are compared term by term.
    """

    def __init__(self, assumptions: Sequence[Tree]) -> None:
        self.orders: list[Tree] = []
        self.whole: set[str] = set()
        self.index = ""
        self._parameters = {
            x for each in assumptions for x in trees.symbols(each) if x not in trees.ages(each)
        }
        # In i = f(i), and in H = f(i), i may be one number, and not every age.
        for each in assumptions:
            if each.is_Relational and each.rel_op == "==" and each.lhs.is_Symbol:
                self._parameters.update(trees.symbols(each))

    def rewritten(self, tree: Tree, bound: frozenset[Tree] = frozenset()) -> Tree:
        """The tree without those of its sums and limits for which there is a rule."""
        if not any(x.name in ("Sum", "Limit") for x in tree.atoms(AppliedUndef)):
            return tree
        if isinstance(tree, sympy.Integral | sympy.Derivative) or is_call(tree, "Sum"):
            inner = bound | {each[0] for each in tree.args[1:]}
        elif isinstance(tree, sympy.Subs) or is_call(tree, "Limit"):
            inner = bound | tree.args[1].free_symbols
        else:
            inner = bound
        tree = node(tree.func, *(self.rewritten(part, inner) for part in tree.args))
        if is_call(tree, "Limit") and tree.args[2] == sympy.oo:
            return trees.Subs(tree.args[0], [tree.args[1]], [sympy.oo])
        if not is_call(tree, "Sum") or not self._is_plain(tree, bound):
            return tree
        body, (index, low, high) = tree.args
        if high.is_Integer and high - low < MOST_TERMS:
            terms = (trees.substitute(body, {index: sympy.S(i)}) for i in range(low, high + 1))
            return trees.add(*terms)
        closed = _closed_form(body, index, low, high)
        if closed is not None:
            self._note(low, high)
        return tree if closed is None else closed

    def term_by_term(self, claim: Tree) -> Tree | None:
        """The claim for one index, if its sides are multiples of sums over one finite range."""
        ranges = {call.args[1] for call in trees.calls(claim) if call.name == "Sum"}
        if len(ranges) != 1 or not claim.is_Relational:
            return None
        index, low, high = ranges.pop()

        def summand(tree: Tree) -> Tree | None:
            if is_call(tree, "Sum"):
                return tree.args[0] if self._is_plain(tree, frozenset()) else None
            parts = list(tree.args)
            places = [n for n, part in enumerate(parts) if tree.is_Add or part.has(index)]
            if not (tree.is_Add or (tree.is_Mul and len(places) == 1)):
                return tree if tree == 0 else None
            for place in places:
                parts[place] = summand(parts[place])
            return None if None in parts else node(tree.func, *parts)

        sides = [summand(side) for side in claim.args]
        if None in sides or high == sympy.oo or low < 0 or not is_own(index.name):
            return None
        self._note(low, high)
        self.index = index.name
        return node(claim.func, *sides)

    def _is_plain(self, total: Tree, bound: frozenset[Tree]) -> bool:
        """Whether a sum has one index, which means nothing else, and limits that are whole."""
        if len(total.args) != 2:
            return False
        body, (index, low, high) = total.args
        hidden = index in self._parameters or body.has(sympy.Subs) or high.has(index, *bound)
        inside = any(x.name in ("Sum", "Limit") for x in body.atoms(AppliedUndef))
        if index.name in ("r", "alpha", "beta"):  # These act inside named quantities too.
            hidden |= any(x != index.name and not is_own(x) for x in trees.names(body))
        if hidden or inside or not low.is_Integer:
            return False
        if high.is_Integer:
            return bool(high >= low)
        shift, name = trees.evaluated(high).as_coeff_Add()
        return bool(high == sympy.oo or (shift.is_Integer and name.is_Symbol))

    def _note(self, low: Tree, high: Tree) -> None:
        if names := trees.names(high):
            self.orders.append(node(sympy.Ge, high, low))
            self.whole.update(names)


def _closed_form(body: Tree, index: Tree, low: Tree, high: Tree) -> Tree | None:
    """The sum of c·qⁱ over any range, or of c·qⁱ/i! over all i from 0."""
    ratio, factorials = _ONE, 0
    for factor, side in _factors(body, 1):
        if not factor.has(index):
            continue
        if isinstance(factor, sympy.gamma) and trees.evaluated(factor.args[0]) == index + 1:
            factorials += 1 if side < 0 else 2
            continue
        if not (factor.is_Pow or isinstance(factor, sympy.exp)):
            return None
        *base, exponent = factor.args
        if any(x.has(index) for x in base) or (slope := _slope(exponent, index)) is None:
            return None
        step = node(factor.func, *base, slope)
        ratio = trees.times(ratio, step) if side > 0 else trees.over(ratio, step)
    first = trees.substitute(body, {index: low})
    if factorials:
        whole_series = factorials == 1 and low == 0 and high == sympy.oo
        return trees.times(first, node(sympy.exp, ratio)) if whole_series else None
    gap = trees.minus(_ONE, ratio)
    if high == sympy.oo:
        inside = node(sympy.And, node(sympy.Lt, ratio, _ONE), node(sympy.Gt, ratio, -_ONE))
        return trees.piecewise((trees.over(first, gap), inside))
    count = trees.add(high, 1 - low)
    beyond = trees.times(first, node(sympy.Pow, ratio, count))
    return trees.piecewise(
        (trees.times(first, count), node(sympy.Eq, ratio, _ONE)),
        (trees.over(trees.minus(first, beyond), gap), sympy.true),
    )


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
