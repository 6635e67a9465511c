"""Free and bound names in a checked syntax tree, and substitution that never confuses them."""

from collections.abc import Callable, Iterator, Mapping
from itertools import count

from lotka.notation.syntax import Call, Name, Node, Operation, Tuple, children, walk

CONSTANTS = ("pi", "E", "oo", "True", "False")


def mapped(tree: Node, change: Callable[[Node], Node]) -> Node:
    """The same node, with a change made to each node directly below it."""
    match tree:
        case Call(name, below):
            return Call(name, tuple(map(change, below)))
        case Operation(operator, below):
            return Operation(operator, tuple(map(change, below)))
        case Tuple(below):
            return Tuple(tuple(map(change, below)))
    return tree


def outermost(tree: Call) -> tuple[Node, str, tuple[Node, ...]]:
    """The body and variable of the last step of an integral or sum, and its limits.

    For a derivative, the third part holds the order.
    """
    *inner, last = tree.arguments
    variable, *rest = children(last)
    assert isinstance(variable, Name)
    body = Call(tree.name, tuple(inner)) if len(inner) > 1 else inner[0]
    return body, variable.name, tuple(rest)


def binding(tree: Node) -> tuple[Node, list[str], tuple[Node, ...]] | None:
    """If a node makes names vary: the body, those names, and the parts outside their scope."""
    match tree:
        case Call("Integral" | "Sum"):
            body, name, limits = outermost(tree)
            return body, [name], limits
        case Call("Derivative"):  # The variable is also the point at which it is taken.
            body, name, _ = outermost(tree)
            return body, [name], (Name(name),)
        case Call("Subs", (body, Tuple(variables), Tuple(points))):
            return body, [each.name for each in variables if isinstance(each, Name)], points
        case Call("Limit", (body, Name(name), point)):
            return body, [name], (point,)
    return None


def variables_in(tree: Node) -> set[str]:
    """The names that are made to vary anywhere in a tree."""
    scope = binding(tree)
    parts = (scope[0], *scope[2]) if scope else children(tree)
    return set(scope[1] if scope else ()).union(*map(variables_in, parts))


def free_names(tree: Node) -> list[str]:
    """The parameters and free variables of a tree, in order of appearance."""

    def found(node: Node, bound: tuple[str, ...]) -> Iterator[str]:
        if isinstance(node, Name) and node.name not in bound:
            yield node.name
        if scope := binding(node):
            yield from found(scope[0], (*bound, *scope[1]))
        for part in scope[2] if scope else children(node):
            yield from found(part, bound)

    return list(dict.fromkeys(found(tree, CONSTANTS)))


def calls_in(tree: Node) -> list[Call]:
    """Every call in a tree, each before those inside it."""
    return [node for node in walk(tree) if isinstance(node, Call)]


def signature(name: str, arguments: int) -> str:
    """How a renaming names a function and no other symbol of that name: N(x), or N(x, t)."""
    return f"{name}({', '.join(('x', 't', *'y' * arguments)[:arguments])})"


def renamed(tree: Node, names: Mapping[str, str]) -> Node:
    """The tree with new names for some numbers and functions, whether bound or not."""
    tree = mapped(tree, lambda part: renamed(part, names))
    if isinstance(tree, Call):
        name = names.get(signature(tree.name, len(tree.arguments))) or names.get(tree.name)
        return Call(name or tree.name, tree.arguments)
    return Name(names.get(tree.name, tree.name)) if isinstance(tree, Name) else tree


def substituted(tree: Node, values: Mapping[str, Node]) -> Node:
    """The tree with other trees in the place of some free names."""
    if isinstance(tree, Name):
        return values.get(tree.name, tree)
    scope = binding(tree)
    if scope is None or not isinstance(tree, Call):
        return mapped(tree, lambda part: substituted(part, values))

    body, bound, outside = scope
    inner = {name: values[name] for name in free_names(body) if name in values.keys() - {*bound}}
    entering = {name for value in inner.values() for name in free_names(value)}
    taken = {*entering, *bound, *free_names(body)}
    for place, name in enumerate(bound):
        if name in entering:  # It would capture a name that is put in, so it gets another.
            options = (f"{name.partition('#')[0]}{number}" for number in count(1))
            bound[place] = next(option for option in options if option not in taken)
            taken.add(bound[place])
            inner[name] = Name(bound[place])
    body, variables = substituted(body, inner), tuple(map(Name, bound))
    outside = tuple(substituted(part, values) for part in outside)

    if tree.name in ("Integral", "Sum"):
        return Call(tree.name, (body, Tuple((*variables, *outside))))
    if tree.name == "Limit":
        return Call("Limit", (body, *variables, *outside))
    if tree.name == "Derivative":
        body = Call("Derivative", (body, Tuple((*variables, *outermost(tree)[2]))))
        if variables == outside:
            return body
    return Call("Subs", (body, Tuple(variables), Tuple(outside)))
