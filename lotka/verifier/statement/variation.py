"""What is held fixed, and what follows, when one parameter of an expression varies."""

from collections import Counter

import sympy

from lotka import theory
from lotka.errors import InputError
from lotka.notation import trees
from lotka.notation.definitions import DEFINITIONS
from lotka.notation.trees import Definition, Tree
from lotka.verifier.plain_text import typeset
from lotka.verifier.statement.hypotheses import Hypotheses, differentiated_in, is_own, turned

# Each has two natural meanings as r varies: with fertility fixed, or scaled to keep r the root.
_TWO_WAYS_WITH_R = ("R0", "A_r", "v", "Q", "S2")


def moves_r(hypotheses: Hypotheses, body: Tree, symbol: Tree) -> bool:
    """Whether a parameter enters p or m, so that r, which the body uses, follows it.

    Otherwise the parameter varies wherever it stands, in definitions too, and all else is fixed.
    """
    if not is_own(symbol.name) or symbol.name not in hypotheses.reach(theory.phi(0)):
        return False
    return "r" in hypotheses.reach(body)


def doubt_if_small(hypotheses: Hypotheses, claim: Tree, small: Tree) -> str:
    """As `doubt`, for a quantity that tends to 0. With r, fertility is scaled to follow it."""
    moving = {"r", "m"} if small == theory.r else {small.name}
    if small == theory.r and "r" in hypotheses.reach(theory.phi(0)):
        return "r stands in a schedule, so net maternity cannot keep its shape as r varies"
    if small == theory.r and "m" in hypotheses.reach(theory.p(0)):
        return "survival depends on fertility, so net maternity cannot keep its shape as r varies"
    for each in hypotheses.relations:
        reached = {*hypotheses.reach(each)}
        if small == theory.r and each.rel_op == "==" and moving & reached:
            return "a hypothesis may fix the level of fertility, so r cannot vary"
        if small != theory.r and _holds_as_it_varies(hypotheses, each, small.name):
            return f"a hypothesis may make the model change with {small.name}"
        others = _unknowns(hypotheses, each) - moving - {x.name for x in hypotheses.ages(each)}
        beside = small.name in trees.names(each) and len(trees.names(each)) > 1
        if beside or (moving & reached and others):
            return f"a hypothesis ties {small.name} to other quantities, so it cannot vary alone"
    if small == theory.r and "m" in hypotheses.defined:
        unscaled = {name: x for name, x in hypotheses.definitions.items() if name != "m"}
        named = {*filter(is_own, hypotheses.reach(theory.m(0)))}
        if named & {*trees.reach(trees.names(claim), unscaled)}:
            return "fertility is scaled as r varies, and it is unclear what in its formula follows"
    return doubt(hypotheses, claim, small, scaled=True)


def doubt(hypotheses: Hypotheses, body: Tree, symbol: Tree, scaled: bool = False) -> str:
    """Why it is unclear how an expression depends on a parameter; nothing, if it is clear.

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
        return f"a hypothesis ties {name} to other quantities, so it cannot vary alone"
    if follower := _follower(hypotheses, name, body) or _bound_to_model(hypotheses, symbol, body):
        return (
            f"a hypothesis may make {follower} change with {name}. If it does, define it, as in "
            f"{follower} = ..."
        )
    for equation in filter(hypotheses.ages, hypotheses.equations):
        if _holds_as_it_varies(hypotheses, equation, name):
            return f"it is unclear what changes with {name} so that {typeset(equation)} still holds"
    if (pinned := _pinned(hypotheses, name, body)) is not None:
        return f"a hypothesis may make {typeset(pinned)} change with {name}"
    if name in hypotheses.reach(*hypotheses.covering) and name not in ("alpha", "beta"):
        return f"the fertile ages would have to move with {name}"
    if moves_an_end(hypotheses, body, symbol) and not _stands_alone(hypotheses, body, symbol):
        return f"fertility jumps at {name}, and it is unclear from which side that is approached"
    if is_derived(hypotheses, symbol) and not _names_the_point(hypotheses, body, symbol):
        return f"{name} is defined by other quantities, so it cannot vary alone"
    return ""


def _holds_as_it_varies(hypotheses: Hypotheses, relation: Tree, name: str) -> bool:
    """Whether an equation of the user's rests on a parameter, so that something must follow it."""
    if relation.rel_op != "==" or relation.lhs in hypotheses.stand_ins:
        return False
    of_age = name in {age.name for age in hypotheses.ages(relation)}
    reached = rests_on(hypotheses, relation) if is_own(name) else hypotheses.reach(relation)
    return name in reached and not of_age


def moves_an_end(hypotheses: Hypotheses, body: Tree, symbol: Tree) -> bool:
    """Whether alpha or beta varies in an expression with fertility, which stays as it is."""
    fertile = {"m", hypotheses.like_fertility} & {*hypotheses.reach(body)}
    return bool(fertile) and symbol in (theory.alpha, theory.beta)


def _stands_alone(hypotheses: Hypotheses, body: Tree, symbol: Tree) -> bool:
    """Whether each limit of an integral, and each argument, that holds a name is just that name."""
    own = {name: each for name, each in hypotheses.definitions.items() if is_own(name)}
    body = trees.unfold(body, own)
    places = [x for each in body.atoms(sympy.Integral) for span in each.limits for x in span[1:]]
    places += [x for call in trees.calls(body) for x in call.args]
    places += [x for each in body.atoms(sympy.Subs) for x in each.point]
    return all(place == symbol or not place.has(symbol) for place in places)


def is_derived(hypotheses: Hypotheses, symbol: Tree) -> bool:
    """Whether a name is defined by other names."""
    return symbol.name in hypotheses.defined and len(hypotheses.reach(symbol)) > 1


def _names_the_point(hypotheses: Hypotheses, body: Tree, symbol: Tree) -> bool:
    """Whether a definition only says where a formula in its name is differentiated.

    It does if nothing else in the formula can move with the quantities in the definition.
    """
    source = hypotheses.sources[symbol.name]
    if source.lhs != symbol or symbol not in trees.symbols(body):
        return False
    others = rests_on(hypotheses, trees.substitute(body, {symbol: sympy.S.One}))
    moving = rests_on(hypotheses, source.rhs)
    tied = [rests_on(hypotheses, x) for x in _constraints(hypotheses, symbol.name)]
    for _ in tied:
        moving = moving.union(*(names for names in tied if names & moving))
    # The ends of the fertile ages stay, unless the definition itself names them.
    own = {name: each for name, each in hypotheses.definitions.items() if is_own(name)}
    fixed = {"alpha", "beta"} - {*trees.reach([symbol.name], own)}
    schedules = {"phi", "p", "mu", "m", "alpha", "beta"}
    if source.rhs == theory.r and all(is_own(x) or x in schedules for x in others):
        fixed = schedules  # As in a derivative by r itself.
    return not (moving - fixed) & others


def rests_on(hypotheses: Hypotheses, *parts: Tree) -> set[str]:
    """Every name on which some expressions depend, by definitions or by Lotka's equation."""
    reached = {*hypotheses.reach(*parts)}
    return reached | {*hypotheses.reach(theory.phi(0))} if "r" in reached else reached


def doubt_of_ages(hypotheses: Hypotheses) -> str:
    """Why k = mu(x) is unclear: it may name the hazard at one age, or make it constant.

    A proof holds in both senses. A counterexample is one in the first sense alone. Likewise, in
    f(x) = g(x, k) it may be g that is meant to be defined, for every k.
    """
    for name, source in hypotheses.sources.items():
        formula = hypotheses.formulas.get(name)
        parameters = formula.parameters if formula else ()
        for age in (x for x in hypotheses.ages(source) if x not in parameters):
            # Survival cannot be the same at every age.
            if not is_own(name) or theory.p(age) in source.args:
                continue
            doubt = f"{age} may be one age or every age in {typeset(source)}"
            remedy = f"For every age, write {typeset(turned(source))}; for one, use Subs"
            return doubt if formula else f"{doubt}. {remedy}"
    return ""


def _unknowns(hypotheses: Hypotheses, tree: Tree) -> set[str]:
    """The user's own names in an expression that have no definition, apart from the model's."""
    own = {name: each for name, each in hypotheses.definitions.items() if is_own(name)}
    return {x for x in trees.reach(trees.names(tree), own) if is_own(x) and x not in own}


def _follower(hypotheses: Hypotheses, name: str, body: Tree) -> str:
    """A name that matters to the body, and that an equation ties to a parameter through the model.

    So it is with the median M in p(M) = 1/2, if the parameter is in the hazard.
    """
    equations = _constraints(hypotheses, name)
    for equation in equations:
        reached = rests_on(hypotheses, equation)
        ages = {age.name for age in hypotheses.ages(equation)}
        if name in reached and name not in ages:
            elsewhere = rests_on(hypotheses, body, *(x for x in equations if x is not equation))
            made_up = {symbol.name for symbol in hypotheses.stand_ins}
            if tied := (_unknowns(hypotheses, equation) - ages - made_up - {name}) & elsewhere:
                return min(tied)
    return ""


def _bound_to_model(hypotheses: Hypotheses, symbol: Tree, body: Tree) -> str:
    """A name of the user's in the body that may move with a quantity of the model, if one varies.

    So it is with k as e0 varies, if the hazard is k. As r or a fertile age varies, the schedules
    stay as they are.
    """
    if is_own(symbol.name):
        return ""
    tied = set() if symbol.name in ("r", "alpha", "beta") else rests_on(hypotheses, symbol)
    for equation in _constraints(hypotheses, symbol.name):
        if not all(map(is_own, hypotheses.reach(equation))):
            tied |= _unknowns(hypotheses, equation) - {x.name for x in hypotheses.ages(equation)}
    return min(tied & _unknowns(hypotheses, body), default="")


def _pinned(hypotheses: Hypotheses, name: str, body: Tree) -> Tree | None:
    """A value that a stand-in would hold fixed, though an equation ties it to a parameter.

    So it is with f(1) in f(x) = 1 + p(x)·f(1), if the parameter is in the hazard.
    """
    reached = rests_on(hypotheses, body)
    for symbol, meaning in hypotheses.stand_ins.items():
        holders = [x for x in hypotheses.formulas.values() if symbol.name in x.uses]
        level = all(_is_left_free(symbol, meaning, formula) for formula in holders)
        for equation in hypotheses.equations if symbol.name in reached else ():
            free = level and equation.lhs in hypotheses.stand_ins
            of_age = name in {age.name for age in hypotheses.ages(equation)}
            if not (free or of_age) and {name, symbol.name} <= rests_on(hypotheses, equation):
                return meaning
    return None


def _is_left_free(symbol: Tree, meaning: Tree, formula: Definition) -> bool:
    """Whether a stand-in is a factor whose own equation holds whatever its value.

    So it is in n(x) = P·c_r(x), where the rest has the total 1, and in n(x) = n(0)·p(x), where the
    rest is 1 at age 0.
    """
    shape, (age, *others) = trees.factors(formula.body), formula.parameters
    if symbol not in shape or others:
        return False
    shape.remove(symbol)
    if any(part.has(symbol) for part in shape):
        return False
    if meaning == theory.P and formula.name == "n":
        distributions = (DEFINITIONS[name].at(age) for name in ("c_r", "c_0"))
        return any(Counter(shape) == Counter(trees.factors(each)) for each in distributions)

    def is_one_at_birth(part: Tree) -> bool:
        if isinstance(part, sympy.exp):
            return [x for x in trees.factors(part.args[0]) if x.has(age)] == [age]
        return bool(part == theory.p(age))

    return meaning == formula.head.func(0) and all(map(is_one_at_birth, shape))


def check_bound_names(hypotheses: Hypotheses, tree: Tree) -> None:
    """Refuses to let a name range over values while it also acts out of sight, as a parameter."""
    for part, _ in trees.free_nodes(tree):
        if isinstance(part, trees.OVER_A_RANGE):
            body, variable = trees.outermost(part)[:2]
            if not variable.is_Dummy and (place := _hidden(hypotheses, variable, body)):
                role = "a variable of integration"
                if isinstance(part, sympy.Sum):
                    role = "the index of a sum"
                raise InputError(
                    f"{variable.name} is {role}, and a parameter in {place}. "
                    "Rename one; or, to range over the parameter, define a function of your "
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
        # In f(x) + 1 = g(x) + k, either function may be the one that follows.
        functions = {call.name for call in trees.calls(source)}
        if defined in hypotheses.continuous:
            functions = {*differentiated_in(source)}
        either = defined in hypotheses.solved and len(functions) > 1
        # That does not matter to one of its arguments, for every value of which it holds.
        either &= all(x.name != name for x in hypotheses.definitions[defined].parameters)
        if defined != name and is_own(defined) and not written and (either or not free):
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
