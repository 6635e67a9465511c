"""What is held fixed, and what follows, when one parameter of an expression varies."""

from enum import Enum, auto

import sympy

from lotka import theory
from lotka.errors import InputError
from lotka.notation import trees
from lotka.notation.trees import Tree
from lotka.verifier.algebra.forms import Unsupported
from lotka.verifier.algebra.printing import typeset
from lotka.verifier.hypotheses import Hypotheses, is_own

# Each has two natural meanings as r varies: with fertility fixed, or scaled to keep r the root.
_TWO_WAYS_WITH_R = ("R0", "A_r", "v", "Q", "S2")


class Variation(Enum):
    PLAIN = auto()  # The parameter varies wherever it stands, in definitions too.
    MOVES_R = auto()  # It also enters p or m, so that r follows it by Lotka's equation.


def variation(hypotheses: Hypotheses, body: Tree, symbol: Tree, scaled: bool = False) -> Variation:
    """How an expression depends on a parameter. Where that is ambiguous, it is refused.

    With `scaled`, fertility is known to follow r.
    """
    name, reached = symbol.name, hypotheses.reach(body)
    if name == "r":
        doubtful = [] if scaled else [each for each in reached if each in _TWO_WAYS_WITH_R]
    elif name in ("alpha", "beta"):
        doubtful = [each for each in reached if each == "r" or "beta" in _uses(hypotheses, each)]
    else:
        doubtful = (
            [] if is_own(name) else [x for x in trees.names(body) if not is_own(x) and x != name]
        )
        doubtful += (
            [] if is_own(name) else [x for x in trees.names(body) if x in hypotheses.defined]
        )
    if doubtful:
        raise InputError(
            f"How {doubtful[0]} changes with {name} depends on what is held fixed. Write it out as "
            "an integral, or put a parameter into a schedule, as in m(a) = k*f(a), and vary that."
        )
    if any(_ties(hypotheses, each, name, body) for each in _constraints(hypotheses, name)):
        raise Unsupported(f"a hypothesis ties {name} to other quantities, so it cannot vary alone")
    if name in hypotheses.defined and (uses := {*hypotheses.reach(symbol)} - {name}):
        # k = r may name the point at which a formula in k is differentiated, and no more.
        point = hypotheses.sources[name].lhs == symbol and symbol in trees.symbols(body)
        others = hypotheses.reach(trees.substitute(body, {symbol: sympy.S.One}))
        if not point or (uses - {"alpha", "beta"}) & {*others}:
            raise Unsupported(f"{name} is defined by other quantities, so it cannot vary alone")
    moves_r = is_own(name) and "r" in reached and name in hypotheses.reach(theory.phi(0))
    return Variation.MOVES_R if moves_r else Variation.PLAIN


def check_bound_names(hypotheses: Hypotheses, tree: Tree) -> None:
    """Refuses to let a name range over values while it also acts out of sight, as a parameter."""
    for part, _ in trees.free_nodes(tree):
        if isinstance(part, sympy.Integral):
            body, variable = trees.outermost(part)[:2]
            if not variable.is_Dummy and (place := _hidden(hypotheses, variable, body)):
                raise InputError(
                    f"{variable.name} is a variable of integration, and a parameter in {place}. "
                    "Rename one; or, to integrate over the parameter, define a function of your "
                    "own that takes it as an argument."
                )
    general = [(each, each, hypotheses.ages(each)) for each in hypotheses.relations]
    general += [
        (hypotheses.sources[name], formula.body, list(formula.parameters))
        for name, formula in hypotheses.formulas.items()
    ]
    for statement, body, ages in general:
        for age in ages:
            if place := _hidden(hypotheses, age, body, statement):
                raise InputError(
                    f"{age.name} means every value in {typeset(statement)}, and is a parameter in "
                    f"{place}. Rename one; or, to vary the parameter, write Subs(..., {age.name}, "
                    "value)."
                )


def _hidden(hypotheses: Hypotheses, symbol: Tree, body: Tree, statement: Tree = None) -> str:
    """A definition or equation, other than the statement, through which a name acts on a body."""
    name = symbol.name
    reached = trees.reach([x for x in trees.names(body) if x != name], hypotheses.definitions)
    if is_own(name) and "r" in reached:
        reached += hypotheses.reach(theory.phi(0))
    for each in reached:
        # The notation's own definitions count for r and the fertile ages, but leave b free for use.
        counts = each in hypotheses.defined or name in ("r", "alpha", "beta")
        definition = hypotheses.definitions.get(each)
        if counts and definition and each != name and name in definition.uses:
            return f"the definition of {each}"
    of_age = any(call.has(symbol) for call in trees.calls(body) if not is_own(call.name))
    if of_age or not is_own(name):
        return ""
    naming = [hypotheses.sources[name]] if name in hypotheses.defined else []
    for each in (*_constraints(hypotheses, name), *naming):
        apart = each is statement or (statement is not None and symbol in hypotheses.ages(each))
        shared = _share({*hypotheses.reach(each)} - {name}, {*reached})
        if not apart and shared and _ties(hypotheses, each, name, body):
            return typeset(each).text
    return ""


def _constraints(hypotheses: Hypotheses, name: str) -> list[Tree]:
    """The equations that do not say which of their quantities follows when another varies."""
    found, schedules = list(hypotheses.equations), hypotheses.reach(theory.phi(0), theory.n(0))
    for defined, source in hypotheses.sources.items():
        written = hypotheses.definitions[defined].head == source.lhs
        free = all(is_own(x) and x not in schedules for x in hypotheses.reach(source))
        if defined != name and is_own(defined) and not written and not free:
            found.append(source)
    found += [
        source
        for defined, source in hypotheses.sources.items()
        if {*hypotheses.definitions[defined].uses} & {x.name for x in hypotheses.stand_ins}
        and not source.has(sympy.Derivative)
    ]
    return found


def _ties(hypotheses: Hypotheses, equation: Tree, name: str, body: Tree) -> bool:
    """Whether a name stands in an equation beside others, and not as its only age.

    R0 = F(t) may hold at every t, or make R0 a function of t. It ties a body that shows the model.
    """
    own = {x: each for x, each in hypotheses.definitions.items() if is_own(x) and x != name}
    linked = {*trees.reach(trees.names(equation), own)}
    only_age = [age.name for age in trees.ages(equation)] == [name]
    others = {x: each for x, each in own.items() if hypotheses.sources.get(x) is not equation}

    schedules = hypotheses.reach(theory.phi(0), theory.n(0))

    def modelled(tree: Tree) -> bool:
        return any(x in schedules or not is_own(x) for x in trees.reach(trees.names(tree), others))

    constant = [side for side in equation.args if name not in trees.names(side)]
    if modelled(body) and any(map(modelled, constant)) and not equation.has(sympy.Derivative):
        only_age = False
    return name in linked and len(linked) > 1 and not only_age


def _share(one: set[str], other: set[str]) -> bool:
    """Whether two sets of names overlap, or both reach into the model, whose parts are linked."""
    return bool(one & other) or not (all(map(is_own, one)) or all(map(is_own, other)))


def _uses(hypotheses: Hypotheses, name: str) -> list[str]:
    return trees.reach([name], hypotheses.definitions)[1:] if not is_own(name) else []


def written_out(tree: Tree, hypotheses: Hypotheses) -> Tree:
    """The same expression, with each parameter that varies made plain to see where it acts."""

    def exposed(body: Tree, symbol: Tree, *others: Tree) -> Tree:
        definitions, names = hypotheses.definitions, {x.name for x in (symbol, *others)}
        acting = {
            x: definitions[x] for x in definitions if names & {*trees.reach([x], definitions)[1:]}
        }
        return trees.unfold(
            written_out(body, hypotheses), {x: acting[x] for x in acting.keys() - names}
        )

    def slope(body: Tree, symbol: Tree) -> Tree:
        dummy = sympy.Dummy(symbol.name)
        moving = trees.substitute(body, {symbol: dummy})
        return trees.Subs(trees.derivative(moving, dummy), [dummy], [symbol])

    def rule(part: Tree) -> Tree | None:
        if isinstance(part, sympy.Subs) and not all(x.is_Dummy for x in part.args[1]):
            points = (written_out(point, hypotheses) for point in part.args[2])
            return trees.substitute(
                exposed(part.args[0], *part.args[1]), dict(zip(part.args[1], points, strict=True))
            )
        if not isinstance(part, sympy.Derivative):
            return None
        body, symbol = trees.outermost(part)
        if symbol.is_Dummy:
            return None
        if variation(hypotheses, body, symbol) is Variation.PLAIN:
            return slope(exposed(body, symbol), symbol)
        body, lotka = (
            exposed(x, symbol, theory.r) for x in (body, theory.equation("eol", "lotka").lhs)
        )
        speed = trees.over(slope(lotka, symbol), slope(lotka, theory.r))
        return trees.minus(slope(body, symbol), trees.times(slope(body, theory.r), speed))

    return trees.transform(tree, rule)
