"""Walking, substituting into and differentiating expressions."""

from collections.abc import Callable, Iterator, Mapping

from lotka.errors import InputError
from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Apply,
    Exp,
    Expr,
    Log,
    Number,
    Operand,
    Pieces,
    Product,
    Sum,
    Variable,
    X,
    combination,
    number,
    pieces,
    product,
    terms_of,
    total,
)

Recurse = Callable[[Expr], Expr]
_MOST_TERMS = 30


def rewrite(expr: Expr, rule: Callable[[Expr, Recurse], Expr]) -> Expr:
    """Apply `rule(node, recurse)` from the top down, once to each distinct node."""
    done: dict[Expr, Expr] = {}

    def recurse(node: Expr) -> Expr:
        result = done.get(node)
        if result is None:
            result = done[node] = rule(node, recurse)
        return result

    return recurse(expr)


def descend(node: Expr, recurse: Recurse) -> Expr:
    """The node with `recurse` applied to its children, leaving out branches not taken."""
    if isinstance(node, Pieces) and isinstance(selector := recurse(node.selector), Number):
        return recurse(node.branch_at(selector.value))
    children = [recurse(child) for child in node.children]
    unchanged = all(new is old for new, old in zip(children, node.children, strict=True))
    return node if unchanged else node.rebuilt(children)


def nodes(expr: Expr, enter: Callable[[Expr], object] = lambda node: True) -> Iterator[Expr]:
    """Each distinct node for which `enter` holds, as it does for all above it."""
    seen, waiting = set(), [expr]
    while waiting:
        node = waiting.pop()
        if node not in seen and enter(node):
            seen.add(node)
            yield node
            waiting.extend(node.children)


def substitute(expr: Expr, values: Mapping[Variable, Expr]) -> Expr:
    """Replace variables, all at once."""

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if node.free.isdisjoint(values):
            return node
        return values[node] if isinstance(node, Variable) else descend(node, recurse)

    return rewrite(expr, rule)


def compose(expr: Expr, argument: Operand) -> Expr:
    """`expr`, a function of `X`, at `argument`."""
    return expr if argument is X else substitute(expr, {X: number(argument)})


def multiplied_out(expr: Expr) -> Expr:
    """For X > 0, the same function with its short sums multiplied out, so that more can cancel."""

    def rule(node: Expr, recurse: Recurse) -> Expr:
        node = descend(node, recurse) if node.free and not node.branching else node
        if not isinstance(node, Product) or not node.free:
            return node
        terms: list[Expr] = [ONE]
        for base, q in node.factors.items():
            if isinstance(base, Sum) and q in (1, 2, 3) and len(terms) < _MOST_TERMS:
                for _ in range(int(q)):
                    terms = [x * part * weight for x in terms for part, weight in terms_of(base)]
            elif isinstance(base, Product) and base.children == (X,):  # such as the root of 1/X
                terms = [x * X ** (base.factors[X] * q) for x in terms]
            else:
                terms = [x * product([(base, q)]) for x in terms]
        return total(terms)

    return rewrite(expr, rule)


def derivative(expr: Expr, variable: Variable = X) -> Expr:
    """The derivative, branch by branch: jumps between branches leave no trace in it."""
    if variable is not X:
        return rewrite(expr, lambda node, recurse: chain_rule(node, recurse, variable))
    if expr.slope is None:  # bounds on a tail ask for it again at each new start
        expr.slope = chain_rule(expr, derivative, X)
    return expr.slope


def chain_rule(node: Expr, slope: Recurse, variable: Variable) -> Expr:
    """The derivative of one node, given the means to differentiate its children."""
    if variable not in node.free:
        return UNDEFINED if node is UNDEFINED else ZERO
    if isinstance(node, Sum):
        return combination((slope(term), weight) for term, weight in node.terms.items())
    if isinstance(node, Product):
        factors = node.factors
        return total(
            product([*(factors | {base: q - 1}).items(), (slope(base), 1)]) * q
            for base, q in factors.items()
            if variable in base.free
        )
    if isinstance(node, Exp):
        return node * slope(node.argument)
    if isinstance(node, Log):
        return slope(node.argument) / node.argument
    if isinstance(node, Pieces):
        return pieces(node.edges, [slope(branch) for branch in node.branches], node.selector)
    if isinstance(node, Apply):
        *parameters, argument = node.children
        if any(variable in parameter.free for parameter in parameters):
            raise InputError(
                f"{node.function.name} can be differentiated in its last argument only."
            )
        return node.function.derivative(*node.children) * slope(argument)
    if node is variable:
        return ONE
    raise TypeError(f"cannot differentiate {type(node).__name__}")


def is_differentiable(expr: Expr) -> bool:
    """Whether `derivative` succeeds, and the function is the integral of the result."""
    return not expr.branching and not any(
        isinstance(node, Apply) and any(child.free for child in node.children[:-1])
        for node in nodes(expr, lambda node: node.free and not node.entire)
    )
