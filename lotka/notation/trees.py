"""SymPy expressions in which nothing has been cancelled, and no variable can be captured.

SymPy turns (R0 − 1)/(R0 − 1) into 1 as it builds it, and its `subs` captures bound variables.
Everything here builds and rebuilds expressions without doing either.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from lotka._moved import by_name
from lotka.errors import BudgetError

Tree = Any  # A SymPy expression or condition.

OVER_A_RANGE = (sympy.Integral, sympy.Sum)
"""The nodes that bind a variable, which runs between two limits."""

_LETTERS = "axtsuwyz"
_MOST_NODES = 10_000


@by_name
class Subs(sympy.Subs):  # type: ignore[misc]
    """A substitution that equals only one written the same way.

    SymPy's own merges nested ones, and takes Subs(x/x, x, 0) to be Subs(x^0, x, 0).
    """

    def __new__(cls, body: Tree, variables: Sequence[Tree], points: Sequence[Tree]) -> Tree:
        return sympy.Expr.__new__(cls, body, sympy.Tuple(*variables), sympy.Tuple(*points))

    def _hashable_content(self) -> Tree:
        return self.args


def node(kind: Any, *parts: Tree) -> Tree:
    """One node with exactly these parts."""
    if kind is sympy.Tuple or kind is sympy.functions.elementary.piecewise.ExprCondPair:
        return sympy.Basic.__new__(kind, *parts)
    if kind in OVER_A_RANGE:
        made = sympy.Expr.__new__(kind, *parts)
        made.is_commutative = True
        return made
    if kind is sympy.Derivative or kind is sympy.Piecewise:
        return sympy.Basic.__new__(kind, *parts)
    if issubclass(kind, sympy.Subs):
        return Subs(*parts)
    return kind(*parts, evaluate=False)


def add(*terms: Tree) -> Tree:
    return node(sympy.Add, *terms)


def times(*parts: Tree) -> Tree:
    flat = [factor for part in parts for factor in sympy.Mul.make_args(part)]
    return node(sympy.Mul, *flat)


def negative(tree: Tree) -> Tree:
    return -tree if tree.is_Number else times(sympy.S.NegativeOne, tree)


def minus(left: Tree, right: Tree) -> Tree:
    return add(left, negative(right))


def over(above: Tree, below: Tree) -> Tree:
    if above.is_Integer and below.is_Integer and below > 0:
        return above / below
    inverse = node(sympy.Pow, below, sympy.S.NegativeOne)
    return inverse if above == 1 else times(above, inverse)


def integral(body: Tree, variable: Tree, low: Tree, high: Tree) -> Tree:
    return node(sympy.Integral, body, sympy.Tuple(variable, low, high))


def summation(body: Tree, index: Tree, low: Tree, high: Tree) -> Tree:
    return node(sympy.Sum, body, sympy.Tuple(index, low, high))


def derivative(body: Tree, variable: Tree) -> Tree:
    return node(sympy.Derivative, body, sympy.Tuple(variable, 1))


def piecewise(*branches: tuple[Tree, Tree]) -> Tree:
    pair = sympy.functions.elementary.piecewise.ExprCondPair
    return node(sympy.Piecewise, *(node(pair, *branch) for branch in branches))


def factors(tree: Tree) -> list[Tree]:
    """The factors of a product, however it is bracketed. Anything else is its own one factor."""
    return [x for part in tree.args for x in factors(part)] if tree.is_Mul else [tree]


def times_own_log(tree: Tree) -> list[tuple[Tree, Tree]]:
    """Each u for which a product has the factors u and log u, and the product without log u."""
    parts = factors(tree)
    logs = [x for x in parts if isinstance(x, sympy.log) and x.args[0] in parts]
    return [(log.args[0], times(*(x for x in parts if x is not log))) for log in logs]


def outermost(tree: Tree) -> tuple[Tree, ...]:
    """Body, variable and limits of an integral or a sum; or body and variable of a derivative."""
    *inner, last = tree.args
    if isinstance(tree, OVER_A_RANGE):
        return (node(tree.func, *inner) if len(inner) > 1 else inner[0], *last)
    if last[1] > 1:
        inner.append(sympy.Tuple(last[0], last[1] - 1))
    return (node(sympy.Derivative, *inner) if len(inner) > 1 else inner[0], last[0])


def free_nodes(
    tree: Tree, bound: frozenset[Tree] = frozenset()
) -> Iterator[tuple[Tree, frozenset[Tree]]]:
    """Every node but the bound variables, each with the variables that are bound around it."""
    if tree in bound:
        return
    yield tree, bound
    inside: Sequence[Tree] = ()
    outside, variables = tree.args, ()
    if isinstance(tree, OVER_A_RANGE):
        body, variable, *outside = outermost(tree)
        inside, variables = [body], (variable,)  # type: ignore[assignment]
    elif isinstance(tree, sympy.Subs):
        inside, variables, outside = [tree.args[0]], tree.args[1], tree.args[2]
    for part in inside:
        yield from free_nodes(part, bound.union(variables))
    for part in outside:
        yield from free_nodes(part, bound)


def symbols(tree: Tree) -> list[Tree]:
    """The free symbols, in order of appearance."""
    return list(dict.fromkeys(part for part, _ in free_nodes(tree) if part.is_Symbol))


def calls(tree: Tree) -> list[Tree]:
    """The values of named functions, in order of appearance."""
    return [part for part, _ in free_nodes(tree) if isinstance(part, AppliedUndef)]


def names(tree: Tree) -> list[str]:
    """The names of the free symbols and of the functions."""
    return list(dict.fromkeys(part.name for part in (*symbols(tree), *calls(tree))))


def ages(tree: Tree) -> list[Tree]:
    """The free symbols that stand alone as an argument of a named function."""
    found = (
        argument
        for part, bound in free_nodes(tree)
        if isinstance(part, AppliedUndef)
        for argument in part.args
        if argument.is_Symbol and argument not in bound
    )
    return list(dict.fromkeys(found))


def varied_in(tree: Tree, bound: Collection[Tree] = ()) -> Iterator[tuple[Tree, Tree]]:
    """Each expression that a derivative or a substitution varies, with the parameter that does."""
    if isinstance(tree, OVER_A_RANGE):
        body, variable, *limits = outermost(tree)
        yield from varied_in(body, {*bound, variable})
        yield from varied_in(sympy.Tuple(*limits), bound)
        return
    if isinstance(tree, sympy.Derivative | sympy.Subs):
        varied = tree.args[1] if isinstance(tree, sympy.Subs) else [x[0] for x in tree.args[1:]]
        yield from ((tree.args[0], x) for x in varied if not x.is_Dummy and x not in bound)
    for part in tree.args:
        yield from varied_in(part, bound)


def unused_name(wanted: str, taken: set[str]) -> str:
    numbered = (f"{wanted}{index}" for index in count(1))
    options = (name for group in ([wanted], _LETTERS, numbered) for name in group)
    return next(name for name in options if name not in taken)


def new_variables(letters: str, number: int) -> list[Tree]:
    """New variables with different names, which begin with these letters."""
    taken = list(letters[:number])
    while len(taken) < number:
        taken.append(unused_name(letters[0], {*taken}))
    return [sympy.Dummy(name) for name in taken]


def transform(
    tree: Tree, rule: Callable[[Tree], Tree | None], avoid: frozenset[str] = frozenset()
) -> Tree:
    """The tree with each outermost node for which the rule gives an answer replaced by it.

    A variable of integration becomes a new `Dummy` first, with a name that is not among `avoid`.
    A parameter that a substitution or a derivative varies keeps its name, by which it acts inside
    definitions too. It is taken for a plain variable only if the rule replaces it.
    """

    def bind(body: Tree, variable: Tree) -> tuple[Tree, Tree]:
        taken = {*avoid, *(symbol.name for symbol in symbols(body) if symbol != variable)}
        dummy = sympy.Dummy(unused_name(variable.name, taken))
        return _renamed(body, variable, dummy), dummy

    def stays(variable: Tree) -> bool:
        return visit(variable) == variable and not (variable.is_Dummy and variable.name in avoid)

    def visit(part: Tree) -> Tree:
        if (answer := rule(part)) is not None:
            return answer
        if isinstance(part, OVER_A_RANGE):
            body, variable, low, high = outermost(part)
            body, dummy = bind(body, variable)
            return node(part.func, visit(body), sympy.Tuple(dummy, visit(low), visit(high)))
        if isinstance(part, sympy.Subs):
            body, variables = part.args[0], list(part.args[1])
            for place, variable in enumerate(variables):
                if variable.is_Dummy or not stays(variable):
                    body, variables[place] = bind(body, variable)
            return Subs(visit(body), variables, list(map(visit, part.args[2])))
        if isinstance(part, sympy.Derivative):
            body, variable = outermost(part)
            if stays(variable):
                return derivative(visit(body), variable)
            body, dummy = bind(body, variable)
            return Subs(derivative(visit(body), dummy), [dummy], [visit(variable)])
        return node(part.func, *map(visit, part.args)) if part.args else part

    return visit(tree)


def _renamed(tree: Tree, old: Tree, new: Tree) -> Tree:
    """Puts a new symbol in the place of another, wherever that stands, bound or not."""
    if tree == old:
        return new
    return node(tree.func, *(_renamed(part, old, new) for part in tree.args)) if tree.args else tree


def substitute(tree: Tree, changes: Mapping[Tree, Tree]) -> Tree:
    """The tree with other trees in the place of some free symbols.

    A value must not change with a parameter that is varied around its place, as it might through
    a definition. There it is given from outside, by a `Subs`.
    """
    if tree.is_Relational:
        return node(tree.func, *(substitute(side, changes) for side in tree.args))
    parts = [part for value in changes.values() for part, _ in free_nodes(value)]
    named = any(type(x) is sympy.Symbol or isinstance(x, AppliedUndef) for x in parts)
    if named and any(body.has(*changes) for body, _ in varied_in(tree, changes)):
        dummies = {symbol: sympy.Dummy(symbol.name) for symbol in changes}
        return Subs(substitute(tree, dummies), list(dummies.values()), list(changes.values()))
    avoid = frozenset(symbol.name for value in changes.values() for symbol in symbols(value))
    return transform(tree, changes.get, avoid)


@dataclass(frozen=True)
class Definition:
    """What a name stands for: a constant if there are no parameters, or else a function."""

    name: str
    parameters: tuple[Tree, ...]
    body: Tree

    @property
    def head(self) -> Tree:
        if self.parameters:
            return sympy.Function(self.name)(*self.parameters)
        return sympy.Symbol(self.name)

    @cached_property
    def uses(self) -> tuple[str, ...]:
        own = {parameter.name for parameter in self.parameters}
        return tuple(name for name in names(self.body) if name not in own)

    def at(self, *arguments: Tree) -> Tree:
        return substitute(self.body, dict(zip(self.parameters, arguments, strict=True)))


def unfold(tree: Tree, definitions: Mapping[str, Definition]) -> Tree:
    """The tree with every defined name written out, until none is left.

    Raises:
        BudgetError: A name would take too many nodes, as it can if definitions are built in layers.
    """

    def rule(part: Tree) -> Tree | None:
        named = type(part) is sympy.Symbol or isinstance(part, AppliedUndef)
        if not named or part.name not in definitions:
            return None
        definition = definitions[part.name]
        if len(part.args) != len(definition.parameters):  # A variable may share a function's name.
            return None
        dummies = tuple(sympy.Dummy(parameter.name) for parameter in definition.parameters)
        body = unfold(definition.at(*dummies), definitions)
        arguments = (unfold(argument, definitions) for argument in part.args)
        whole = substitute(body, dict(zip(dummies, arguments, strict=True)))
        if is_larger(whole, _MOST_NODES):
            raise BudgetError(f"The definition of {part.name} is too large when it is written out.")
        return whole

    return transform(tree, rule)


def is_larger(tree: Tree, nodes: int) -> bool:
    """Whether a tree has more than this many nodes. The rest are not counted."""
    return next(islice(sympy.preorder_traversal(tree), nodes, None), None) is not None


def evaluated(tree: Tree) -> Tree:
    """The tree as SymPy would have built it, which is what SymPy's own functions expect."""
    return tree.func(*map(evaluated, tree.args)) if tree.args else tree


def reach(found: Sequence[str], definitions: Mapping[str, Definition]) -> list[str]:
    """These names, and all that their definitions lead to."""
    reached = list(dict.fromkeys(found))
    for name in reached:
        if name in definitions:
            reached += [used for used in definitions[name].uses if used not in reached]
    return reached
