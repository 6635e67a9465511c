"""Solving an assumption for a function: by undoing operations, or as a linear equation in f′."""

import sympy

from lotka.notation import trees
from lotka.notation.trees import Tree, node


def isolate(target: Tree, holding: Tree, other: Tree, divisors: list[Tree]) -> Tree | None:
    """Solves holding = other for the target, by undoing sums, products, reciprocals and logs.

    Each factor that must be finite and not 0 for that is added to `divisors`.
    """
    if holding == target:
        return other
    places = [index for index, part in enumerate(holding.args) if part.has(target)]
    if len(places) != 1:
        return None
    rest = [part for index, part in enumerate(holding.args) if index != places[0]]
    if holding.is_Add:
        other = trees.minus(other, trees.add(*rest))
    elif holding.is_Mul:
        other = trees.over(other, trees.times(*rest))
        divisors += [x for x in rest if x.func is not sympy.exp]
    elif holding.is_Pow and rest == [-1] and places == [0]:
        other = trees.over(sympy.S.One, other)
        divisors.append(other)
    elif isinstance(holding, sympy.log) and not rest:
        other = node(sympy.exp, other)
    else:
        return None
    return isolate(target, holding.args[places[0]], other, divisors)


def solution(head: Tree, slope: Tree, stand_ins: dict[Tree, Tree]) -> Tree | None:
    """The general solution of f′ = g·f + h, if the equation is that.

    Its starting value is a new name, whose meaning is added to `stand_ins`.
    """
    value, (age,) = sympy.Dummy(), head.args
    slope = trees.transform(slope, {head: value}.get)
    inside = (part for part, _ in trees.free_nodes(slope) if not (part.is_Add or part.is_Mul))
    if any(part != value and part.has(value) for part in inside):
        return None
    if head.name == "m" or _degree(slope, value) > 1:
        return None
    source = trees.substitute(slope, {value: sympy.S.Zero})
    rate = trees.minus(trees.substitute(slope, {value: sympy.S.One}), source)

    # An equation that divides by age, as x·f′(x) = f(x) does, is solved from age 1.
    powers = (part for part, _ in trees.free_nodes(slope) if part.is_Pow and part.exp == -1)
    singular = any(age in sympy.Mul.make_args(part.base) for part in powers)
    origin = sympy.S.One if singular and head.name != "p" else sympy.S.Zero

    def accumulated(integrand: Tree) -> Tree:
        dummy = sympy.Dummy("t")
        return trees.integral(trees.substitute(integrand, {age: dummy}), dummy, origin, age)

    growth = node(sympy.exp, accumulated(rate))
    start = sympy.S.One
    if head.name != "p":
        start = sympy.Symbol(f"{head.name}({origin})")
        stand_ins[start] = head.func(origin)
    return trees.times(growth, trees.add(start, accumulated(trees.over(source, growth))))


def _degree(tree: Tree, symbol: Tree) -> int:
    degrees = [_degree(part, symbol) for part in tree.args]
    return sum(degrees) if tree.is_Mul else max(degrees, default=int(tree == symbol))
