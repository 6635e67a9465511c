"""How the field's names are read, each of which gives way to a name of the user's own.

Throughout, `own` holds the user's names: a number as "d", and a function as "d()".
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from difflib import get_close_matches
from fractions import Fraction
from typing import NamedTuple

from lotka.errors import InputError
from lotka.notation import grammar, reserved
from lotka.notation.quantities import QUANTITIES, Quantity, Standing
from lotka.notation.scopes import binding, free_names, mapped, substituted, variables_in
from lotka.notation.syntax import (
    MAX_DEPTH,
    Call,
    Name,
    Node,
    Number,
    Operation,
    Tuple,
    children,
    walk,
)

_E, _INFINITY, _ONE = Name("e"), Name("oo"), Number(Fraction(1))
_MOST_NODES, _MOST_LEVELS = 100_000, 20
_MATHEMATICS = {
    "e^x": "the exponential function, exp(x)",
    "Gamma": "the gamma function",
    "EulerGamma": "Euler's constant, 0.577...",
    "inf": "infinity",
}


class Defined(NamedTuple):
    """What a name stands for: a number if there are no variables, and otherwise a function."""

    variables: tuple[str, ...]
    body: Node


def quantity_of(tree: Node, own: Collection[str] = (), reported: bool = False) -> Quantity | None:
    """The quantity that a name or a call stands for, unless the name is the user's.

    The momenta count only if `reported` is true. A single letter is free as a number.
    """
    if not isinstance(tree, Name | Call) or (row := QUANTITIES.get(tree.name)) is None:
        return None
    if row.standing is not Standing.FIXED and _is_own(tree.name, own):
        return None
    if row.standing is Standing.REPORTED and not reported:
        return None
    return row if bool(row.variable) == isinstance(tree, Call) else None


def own_names(claims: Iterable[Node], assumptions: Iterable[Node]) -> set[str]:
    """The names that the assumptions define, or that a statement makes vary."""
    assumptions = list(assumptions)
    own = {name for tree in (*claims, *assumptions) for name in variables_in(tree)}
    own -= {*QUANTITIES} - {"e"}  # As a variable, `d` does not hide the function d.
    for assumption in assumptions:
        if _stands_bare(assumption):
            own.add("e")
        for link in links_of(assumption):
            if isinstance(link, Operation) and link.operator == "=":
                left, right = link.operands
                head = left if isinstance(left, Name | Call) and not _is_standard(left) else right
                if isinstance(head, Name):
                    own.add(head.name)
                elif isinstance(head, Call) and _variables_of(head) is not None:
                    own.add(f"{head.name}()")
    return own


def in_other_sense(assumption: Node) -> Node:
    """An assumption with each equation turned round whose left side decides who owns a name.

    So l(x) = f(x) makes l the user's, while in f(x) = l(x) it is the field's.
    """
    if not isinstance(assumption, Operation) or assumption.operator != "=":
        return mapped(assumption, in_other_sense)
    turned = Operation("=", assumption.operands[::-1])
    changed = {x.removesuffix("()") for x in own_names([], [assumption]) ^ own_names([], [turned])}
    return turned if any(row.name in changed for row in YIELDING) else assumption


def open_names(tree: Node) -> list[str]:
    """The names that a schedule or a law leaves free. Here e is one only if it stands alone."""
    known = {"EulerGamma", "inf", *([] if _stands_bare(tree) else ["e"])}
    return [name for name in free_names(tree) if name not in known]


def resolved(tree: Node, own: Collection[str] = ()) -> Node:
    """The tree with `e^x`, `Gamma`, `EulerGamma` and `inf` in their standard forms.

    Beside a power of e, a lone e is the same number.

    Raises:
        InputError: A name is not the user's own, and is a near miss of a known one.
    """
    nodes = [node for node in walk(tree) if isinstance(node, Name | Call)]
    words = {node.name for node in nodes}
    unknown = {word for word in words if len(word) > 2 and word not in own} - _KNOWN
    if not unknown and words.isdisjoint(_NEED_A_LOOK):
        return tree
    own = {*own, *variables_in(tree)}
    for node in nodes:
        if not _is_own(node.name, own):
            _reject_near_miss(node)
    euler = "e" not in own and any(map(_is_power_of_e, walk(tree)))

    def standard(node: Node) -> Node:
        match node:
            case Operation("^", (Name("e"), exponent)) if euler:
                return Call("exp", (standard(exponent),))
            case Name("e") if euler:
                return Call("exp", (_ONE,))
            case Call("Gamma", arguments) if not _is_own("Gamma", own):
                return grammar.checked(Call("gamma", tuple(map(standard, arguments))))
            case Name("EulerGamma") if "EulerGamma" not in own:
                return Operation("neg", (Call("digamma", (_ONE,)),))
            case Name("inf") if "inf" not in own:
                return Name("oo")
        return mapped(node, standard)

    return standard(tree)


def written_out(tree: Node, own: Collection[str] = (), keep: Collection[str] = ()) -> Node:
    """As `resolved`, and with each of the field's names replaced by its definition.

    Only the fixed names are left, and those to `keep`.
    """

    def visit(node: Node, own: Collection[str], bound: frozenset[str]) -> Node:
        # As r tends to a limit, every quantity follows it, whether or not its formula shows r.
        in_r = isinstance(node, Call) and node.name == "Limit" and node.arguments[1] == Name("r")
        inside = bound.union(variables_in(node)) if binding(node) and not in_r else bound
        node = mapped(node, lambda part: visit(part, own, inside))
        row = quantity_of(node, own)
        if row is None or row.standing is Standing.FIXED or row.name in keep:
            return node
        if isinstance(node, Name) and node.name in bound:
            raise InputError(f"{row.name} is a quantity, so it cannot vary. Use another name.")
        if captured := sorted(bound & {*free_names(row.tree)} - {row.variable}):
            raise InputError(
                f"It is unclear whether {row.name} varies with {captured[0]}. Write out its "
                f"definition, {row.definition}."
            )
        if children(node) == (_INFINITY,) and not isinstance(row.tree, Call):
            far = Name(f"{row.variable}#0")  # As a limit, since e(oo) would be 0/0.
            at_an_age = visit(Call(row.name, (far,)), own, bound)
            return Call("Subs", (at_an_age, Tuple((far,)), Tuple((_INFINITY,))))
        variables = (row.variable,) if row.variable else ()
        return _applied(row.name, Defined(variables, visit(row.tree, (), frozenset())), node)

    return visit(resolved(tree, own), own, frozenset())


def readings(trees: Iterable[Node], own: Collection[str] = ()) -> dict[str, str]:
    """How each name in some statements is read, in words, by the name as it is typed.

    >>> from lotka.notation.bridge import as_tree
    >>> readings([as_tree("l(x) + d")], own={"d"})
    {'l(x)': 'survival, p(x)', 'x': 'a free parameter', 'd': 'your own'}
    """
    found: dict[str, str] = {}
    for tree in trees:
        free, left = free_names(tree), free_names(resolved(tree, own))
        for node in walk(tree):
            if not isinstance(node, Name | Call) or _is_standard(node):
                continue
            name, called = node.name, isinstance(node, Call)
            if not called and name not in free:
                continue
            if row := quantity_of(node, own):
                words = row.label[0].lower() + row.label[1:]
                spelled_out = row.standing is not Standing.FIXED and not _is_shadowed(row, own)
                found[row.head] = f"{words}, {row.definition}" if spelled_out else words
            elif not called and name not in left:
                name = "e^x" if name == "e" else name
                found[name] = _MATHEMATICS[name]
            elif _is_own(name, own):
                found[f"{name}(...)" if called else name] = "your own"
            elif called:
                found[f"{name}(...)"] = _MATHEMATICS.get(name, "an arbitrary function")
            else:
                found[name] = "a free parameter"
    return found


def _is_shadowed(row: Quantity, own: Collection[str]) -> bool:
    """Whether a quantity's definition has a name to which the user has given another sense."""
    return any(quantity_of(part) and not quantity_of(part, own) for part in walk(row.tree))


def definitions_in(assumptions: Iterable[Node]) -> dict[str, Defined]:
    """Assumptions that each define a name of the user's, as in `f(x) = 2*x` or `H = e0/2`."""
    found: dict[str, Defined] = {}
    for link in (link for assumption in assumptions for link in links_of(assumption)):
        equation = isinstance(link, Operation) and link.operator == "="
        head, body = children(link) if equation else (None, link)
        if not isinstance(head, Name | Call) or (variables := _variables_of(head)) is None:
            raise InputError(
                "On a model, an assumption must define a name, as in f(x) = 2*x or H = e0/2."
            )
        if head.name in (*reserved.CONSTANTS, *reserved.FUNCTIONS):
            raise InputError(
                f"{head.name} belongs to the model, so it cannot be defined here. Use "
                "model.replace to change the model, or choose another name."
            )
        if head.name in found:
            raise InputError(f"{head.name} is defined twice.")
        found[head.name] = Defined(variables, body)
    return found


def with_definitions(tree: Node, definitions: Mapping[str, Defined], own: Collection[str]) -> Node:
    """As `resolved`, and with the user's definitions put in.

    A derivative or a substitution follows a parameter into a definition. An integral may not.
    """
    own = {*own, *(f"{name}()" if each.variables else name for name, each in definitions.items())}
    size = 0

    def visit(node: Node, waiting: tuple[str, ...], bound: frozenset[str]) -> Node:
        nonlocal size
        if isinstance(node, Call) and binding(node):
            varying = variables_in(node)
            if clash := sorted(x for x in varying & {*definitions} if not definitions[x].variables):
                raise InputError(f"{clash[0]} is defined, so it cannot vary. Use another name.")
            bound = bound.union(varying) if node.name in ("Integral", "Sum") else bound
        node = mapped(node, lambda part: visit(part, waiting, bound))
        if not isinstance(node, Name | Call) or node.name not in definitions:
            return node
        name, (variables, body) = node.name, definitions[node.name]
        if isinstance(node, Name) and (variables or name in bound):
            return node  # A letter can be a number beside the function of that name.
        if name in waiting:
            raise InputError(
                f"The definition of {name} depends on itself. Give one of the two another name."
            )
        if len(waiting) == _MOST_LEVELS:
            raise InputError(f"Definitions may rest on one another {_MOST_LEVELS} deep.")
        body = visit(resolved(body, {*own, *variables}), (*waiting, name), frozenset(variables))
        if hidden := sorted(bound & {*free_names(body)} - {*variables}):
            raise InputError(
                f"It is unclear whether {name} varies with {hidden[0]}. Make {hidden[0]} an "
                f"argument of {name}, or use another name."
            )
        node = _applied(name, Defined(variables, body), node)
        level = [node]
        for _ in range(2 * MAX_DEPTH):
            level = [part for each in level for part in children(each)]
            if (size := size + len(level)) > _MOST_NODES or not level:
                break
        if level:
            raise InputError("The definitions are too large when they are written out.")
        return node

    return visit(resolved(tree, own), (), frozenset())


def _applied(name: str, definition: Defined, use: Node) -> Node:
    variables, arguments = definition.variables, children(use)
    if len(arguments) != len(variables):
        raise InputError(f"{name} takes {len(variables)} argument(s), not {len(arguments)}.")
    return substituted(definition.body, dict(zip(variables, arguments, strict=True)))


def _is_own(name: str, own: Collection[str]) -> bool:
    return name in own or f"{name}()" in own


def _is_standard(tree: Name | Call) -> bool:
    return isinstance(tree, Call) and tree.name in grammar.STANDARD


def _is_power_of_e(tree: Node) -> bool:
    return isinstance(tree, Operation) and tree.operator == "^" and tree.operands[0] == _E


def _stands_bare(tree: Node) -> bool:
    """Whether e stands anywhere but as the base of a power."""
    return tree == _E or any(map(_stands_bare, children(tree)[_is_power_of_e(tree) :]))


def links_of(tree: Node) -> Iterator[Node]:
    """The single relations of a chain such as A < B < C, in order."""
    if isinstance(tree, Operation) and tree.operator == "&":
        for part in tree.operands:
            yield from links_of(part)
    else:
        yield tree


def _variables_of(head: Name | Call) -> tuple[str, ...] | None:
    """The variables of what could be the left side of a definition: `f(x)`, but not `f(0)`."""
    names = tuple(x for x in free_names(head) if Name(x) in children(head))
    plain = len({*names} - {*reserved.CONSTANTS}) == len(children(head))
    return names if plain and not _is_standard(head) else None


def _reject_near_miss(tree: Name | Call) -> None:
    name, row = tree.name, QUANTITIES.get(tree.name)
    if row and row.standing is Standing.YIELDS and isinstance(tree, Call) and not row.variable:
        raise InputError(f"{name} is a number, not a function. Write {name}*(...) to multiply.")
    if name in _KNOWN or len(name) < 3:
        return
    options = _FUNCTION_WORDS if isinstance(tree, Call) else _NUMBER_WORDS
    outline = name.replace("_", "").casefold()
    for word in get_close_matches(outline, options, n=1, cutoff=0.82):
        ending = outline.removeprefix(word)
        longer = ending != outline and (len(ending) > 1 or ending.isdigit())  # as entropy2 is
        if word == outline or (len(word) > 4 and not longer):
            raise InputError(f"Unknown name {name!r}. Did you mean {options[word]!r}?")


_KNOWN = {*QUANTITIES, *grammar.STANDARD, *_MATHEMATICS, "True", "False"}
YIELDING = [row for row in QUANTITIES.values() if row.standing is Standing.YIELDS]
_NEED_A_LOOK = {"e", *_MATHEMATICS, *(row.name for row in YIELDING)}
_NUMBER_WORDS = {"eulergamma": "EulerGamma"} | {
    word.replace("_", "").casefold(): row.name
    for row in QUANTITIES.values()
    for word in (row.name, *row.spellings)
    if row in YIELDING or word in row.spellings
}
_FUNCTION_WORDS = _NUMBER_WORDS | {word.casefold(): word for word in grammar.STANDARD if word[4:]}
