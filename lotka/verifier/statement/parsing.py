"""A claim and its assumptions, read together so that each name has one meaning in them all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.relational import Relational

from lotka.errors import InputError
from lotka.notation import meanings, reading, trees
from lotka.notation.arguments import assumptions_in
from lotka.notation.bridge import as_tree, renaming
from lotka.notation.definitions import DEFINITIONS
from lotka.notation.quantities import QUANTITIES, Quantity
from lotka.notation.scopes import calls_in
from lotka.notation.syntax import Name, Node
from lotka.notation.trees import Tree, node
from lotka.verifier.plain_text import typeset
from lotka.verifier.statement.declarations import declared_in, signs_of, unheeded
from lotka.verifier.statement.limits import as_substitutions, require_none_left

MAX_ASSUMPTIONS = 60

_OWN = ("your own", "a free parameter", "an arbitrary function")


@dataclass(frozen=True)
class Parsed:
    """Formulas and assumptions in the fixed names alone, with how they were typed.

    Attributes:
        formulas: The links of the claim, or the expressions of a derivation.
        assumptions: The single equations and inequalities.
        typed: Each of those with the field's names left in it, as the user wrote them.
        readings: How each name that is not the user's own was read, as sentences.
        integers: The names that SymPy symbols declare to be whole numbers.
        doubt: Why a counterexample may not be one in the sense that the user meant, if it may not.
    """

    formulas: tuple[Tree, ...]
    assumptions: tuple[Tree, ...]
    typed: Mapping[Tree, Tree]
    readings: tuple[str, ...]
    integers: frozenset[str]
    doubt: str = ""


def parse(
    formulas: Sequence[Any],
    assuming: Any = (),
    values: Mapping[str, Any] | None = None,
    notation: Mapping[str, str] | None = None,
    *,
    claims: bool = True,
    other_sense: bool = False,
) -> Parsed:
    """Reads claims, or if not `claims` expressions, with their assumptions and given values.

    With `other_sense`, each equation whose left side decides who owns a name is turned round.
    """
    sources, names = assumptions_in(assuming), renaming(notation)
    for source in (*formulas, *sources):
        reading.require_plain(source)
    of_sympy = declared_in([*formulas, *sources])
    sources = (*sources, *signs_of(of_sympy))
    beside = (*formulas, *sources, *(values or {}))
    nodes = [as_tree(x, notation, statement=claims, beside=beside) for x in formulas]
    assumed = [as_tree(x, notation, statement=True, beside=beside) for x in sources]
    assumed = list(map(meanings.in_other_sense, assumed)) if other_sense else assumed
    given = [(as_tree(x, notation), as_tree(y, notation)) for x, y in (values or {}).items()]
    declared = {names.get(x.name, x.name): x for x in of_sympy if x.is_Symbol}
    own = meanings.own_names(nodes, assumed) | ({"e"} & declared.keys())
    own |= {name.name for name, _ in given if isinstance(name, Name)}
    if _speaks_of_survival("l", nodes, assumed, own):
        own.remove("l()")
    unclear = [name for name in "ed" if _speaks_of_survival(name, nodes, assumed, own)]
    typed: dict[Tree, Tree] = {}

    def written_out(each: Node) -> tuple[Tree, Tree]:
        whole = as_substitutions(reading.read(meanings.written_out(each, own)))
        return whole, reading.read(meanings.resolved(each, own))

    pairs = [written_out(link) for each in nodes for link in meanings.links_of(each)]
    assumptions: list[Tree] = []
    for whole, as_typed in (written_out(x) for each in assumed for x in meanings.links_of(each)):
        if not isinstance(whole, Relational):
            raise InputError(
                "An assumption is an equation or inequality, such as R0 = 1; "
                f"{typeset(whole)} is not."
            )
        typed[whole] = as_typed
        assumptions.append(whole)
    for tree in (*assumptions, *(tree for tree, _ in pairs if not claims)):
        require_none_left(tree)
        if "O()" not in own and any(call.name == "O" for call in trees.calls(tree)):
            raise InputError(
                "The order of an error, O(...), may stand in a claim, but not in an assumption. "
                "In a derivation, use the method `approximately`."
            )
    used = trees.symbols(sympy.Tuple(*(tree for tree, _ in pairs), *assumptions))
    for word, (key, value) in zip(values or {}, given, strict=True):
        if (symbol := written_out(key)[0]) not in used:
            raise InputError(f"A value is given for {word}, which the claim does not use.")
        assumptions.append(node(sympy.Eq, symbol, written_out(value)[0]))
        require_none_left(assumptions[-1])
    if len(assumptions) > MAX_ASSUMPTIONS:
        raise InputError(
            f"There may be {MAX_ASSUMPTIONS} assumptions; there are {len(assumptions)}."
        )
    for tree in (*(tree for tree, _ in pairs), *assumptions):
        _require_real(tree)
    how = meanings.readings([*nodes, *assumed, *(value for _, value in given)], own)
    readings = [f"{old} as {new}" for old, new in names.items()]
    readings += [f"{name} as {words}" for name, words in how.items() if words not in _OWN]
    for row in meanings.YIELDING:
        if (f"{row.name}()" if row.variable else row.name) in own:
            readings.append(
                f"{row.head} as {_kind(row)} of your own, and not as {row.label.lower()}"
            )
    unclear += _given_a_value(own, assumptions)
    return Parsed(
        formulas=tuple(tree for tree, _ in pairs),
        assumptions=tuple(dict.fromkeys(assumptions)),
        typed=typed | dict(pairs),
        readings=tuple(readings),
        integers=frozenset(name for name, symbol in declared.items() if symbol.is_integer),
        doubt=next(map(_doubt_of, unclear), unheeded(of_sympy)),
    )


def _speaks_of_survival(
    name: str, formulas: Sequence[Node], assumed: Sequence[Node], own: set[str]
) -> bool:
    """Whether a formula for l(x), d(x) or e(x) seems meant for the life table's own function.

    It does if survival matters to the rest of the problem, and is given in no other way.
    """
    if f"{name}()" not in own or "mu()" in own:
        return False
    calls = [call for each in (*formulas, *assumed) for call in calls_in(each)]
    if any(x.name == "p" or (x.name == name and len(x.arguments) != 1) for x in calls):
        return False

    def uses_survival(tree: Node) -> bool:
        names = trees.names(reading.read(meanings.written_out(tree, own)))
        return not {"p", "mu", "r"}.isdisjoint(trees.reach(names, DEFINITIONS))

    defining = [each for each in assumed if f"{name}()" in meanings.own_names([], [each])]
    return not any(map(uses_survival, defining)) and any(map(uses_survival, (*formulas, *assumed)))


def _given_a_value(own: set[str], assumptions: list[Tree]) -> list[str]:
    """The field's numbers whose definitions may be meant as conditions on the model, as GRR = 2 is.

    An integral is taken for the user's own definition of the quantity.
    """
    equations = (x for x in assumptions if x.rel_op == "==" and not x.has(sympy.Integral))
    alone = {side.name for x in equations for side in x.args if side.is_Symbol}
    return [row.name for row in meanings.YIELDING if not row.variable and row.name in own & alone]


def _kind(row: Quantity) -> str:
    return "a function" if row.variable else "a number"


def _doubt_of(name: str) -> str:
    row = QUANTITIES[name]
    return (
        f"{row.head} is read as {_kind(row)} of your own, since you define it. If you mean "
        f"{row.label.lower()}, write {row.definition} in its place in that assumption; "
        "if not, give it another name"
    )


def _require_real(tree: Tree) -> None:
    """Refuses a comparison with the root of a negative number."""
    for comparison in tree.atoms(Relational) - {tree}:
        for root in comparison.atoms(sympy.Pow):
            if root.base.is_Rational and root.exp.is_Rational and root.base < 0 < root.exp.q - 1:
                raise InputError(f"{typeset(root)} is not a real number, so it cannot be compared.")
