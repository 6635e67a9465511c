"""How assumptions are read: as definitions, as signs of functions, or as conditions on numbers.

A plain name that stands alone as a function's argument in an assumption means every age.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from lotka import theory
from lotka.errors import InputError
from lotka.notation import reserved, trees
from lotka.notation.definitions import DEFINITIONS
from lotka.notation.quantities import QUANTITIES
from lotka.notation.trees import Definition, Tree, node
from lotka.verifier.plain_text import typeset
from lotka.verifier.statement.relations import (
    NOUGHT,
    RELATIONS,
    Signs,
)
from lotka.verifier.statement.solving import isolate, solution

SCHEDULES = ("n", "m", "mu", "p")
_ALWAYS_AGES = ("a", "x", "t")  # Every age in an assumption, even if another gives one a value.

_SURVIVAL = Definition(
    "p",
    (theory.x,),
    node(sympy.exp, trees.negative(trees.integral(theory.mu(theory.a), theory.a, 0, theory.x))),
)


def is_own(name: str) -> bool:
    """Whether a name is the user's, and not the notation's."""
    return name not in reserved.CONSTANTS + reserved.FUNCTIONS


@dataclass
class Hypotheses:
    """Assumptions, sorted by the use that can be made of them."""

    definitions: dict[str, Definition] = field(default_factory=dict)
    defined: list[str] = field(default_factory=list)  # The names that the user has defined.
    formulas: dict[str, Definition] = field(default_factory=dict)  # The functions, as given.
    sources: dict[str, Tree] = field(default_factory=dict)  # The assumption behind each of those.
    solved: set[str] = field(default_factory=set)  # Those that did not stand alone in it.
    divisors: dict[str, list[Tree]] = field(default_factory=dict)  # What solving divided by.
    continuous: set[str] = field(default_factory=set)  # Those solved from their derivatives.
    numbers: set[str] = field(default_factory=set)  # The names that stand alone in an equation.
    relations: list[Tree] = field(default_factory=list)  # All that is no definition. Among those:
    signs_of_functions: dict[Tree, tuple[str, Signs]] = field(default_factory=dict)  # f(x) > 0.
    limits_of_functions: dict[Tree, str] = field(default_factory=dict)  # f(oo) = 0.
    of_fertile_ages: set[Tree] = field(default_factory=set)  # m(a) > 0, which cannot hold at all.
    like_fertility: str = ""  # A function of which m is a multiple, and which shares its support.
    covering: list[Tree] = field(default_factory=list)  # That alpha and beta leave m whole.
    stand_ins: dict[Tree, Tree] = field(default_factory=dict)  # Made-up names, and their meanings.

    @staticmethod
    @lru_cache(maxsize=64)
    def read(assumptions: tuple[Tree, ...], in_order: bool = False) -> Hypotheses:
        """Reads functions first and then numbers, so that the order given does not matter."""
        sorted_ = Hypotheses({**DEFINITIONS, "p": _SURVIVAL})
        equations = [x for x in assumptions if x.rel_op == "=="]
        sorted_.numbers = {x.lhs.name for x in equations if x.lhs.is_Symbol}
        for _ in equations:  # Once z is a number, g(z) = w makes w one too.
            named = [x.rhs for x in equations if not sorted_.ages(x)]
            if not (more := {x.name for x in named if x.is_Symbol} - sorted_.numbers):
                break
            sorted_.numbers |= more
        for statement in assumptions if in_order else sorted(assumptions, key=sorted_._turn):
            if sorted_._define(_schedule_first(statement)):
                sorted_.sources[sorted_.defined[-1]] = statement
            else:
                sorted_._sign(statement)
                sorted_.relations.append(statement)
        sorted_._cover_fertility(assumptions)
        return sorted_

    def reach(self, *parts: Tree) -> list[str]:
        """Every name on which these expressions depend."""
        found = [name for part in parts for name in trees.names(part)]
        return trees.reach(found, self.definitions)

    def ages(self, statement: Tree) -> list[Tree]:
        """The names that mean every age in an assumption."""
        found = (x for x in trees.ages(statement) if is_own(x.name))
        return [x for x in found if x.name in _ALWAYS_AGES or x.name not in self.numbers]

    @property
    def equations(self) -> list[Tree]:
        return [relation for relation in self.relations if relation.rel_op == "=="]

    @cached_property
    def spoken_of(self) -> set[str]:
        """The names on which the relations depend."""
        return {*self.reach(*self.relations)}

    @property
    def function_signs(self) -> dict[str, Signs]:
        """The signs that functions are assumed to have at every argument."""
        found: dict[str, Signs] = {}
        for name, signs in self.signs_of_functions.values():
            found[name] = found.get(name, signs) & signs
        return found

    def _turn(self, statement: Tree) -> tuple[bool, bool, bool, bool, str]:
        """When an assumption is read: first those that define what stands alone on their left."""
        statement = _schedule_first(statement)
        alone = statement.lhs.is_Symbol or _is_head(statement.lhs)
        has_ages = bool(self.ages(statement))
        of_ages = has_ages and not statement.lhs.is_Symbol
        return statement.rel_op != "==", not of_ages, not alone, has_ages, spelled(statement)

    def _sign(self, statement: Tree) -> None:
        """Reads f(x) > 0, f(oo) = 0, and the like."""
        for side in (statement, statement.reversed):
            at_infinity = isinstance(side.lhs, AppliedUndef) and side.lhs.args == (sympy.oo,)
            if at_infinity and side.rel_op == "==" and side.rhs == 0:
                self.limits_of_functions[statement] = side.lhs.name
            if side.rel_op == "==" or not _is_head(side.lhs):
                continue
            name, signs = side.lhs.name, RELATIONS[side.rel_op]
            if len(self.ages(side.lhs)) < len(side.lhs.args):
                continue
            if name in ("m", "phi", "m_0", self.like_fertility) and (
                0 not in signs or side.rhs != 0
            ):
                self.of_fertile_ages.add(statement)
                if side.rhs == 0 and is_own(name):  # At the other ages it is 0.
                    self.signs_of_functions[statement] = name, signs | NOUGHT
            elif side.rhs == 0 and (is_own(name) or name in ("n", "mu")):
                self.signs_of_functions[statement] = name, signs

    def _define(self, statement: Tree) -> bool:
        if statement.rel_op != "==":
            return False
        left, right = statement.args
        ages = self.ages(statement)
        if self._name(left, right) or (not ages and self._name(right, left)):
            return True
        written = [call.name for call in trees.calls(statement)]
        shallow = {name: self.definitions[name] for name in ("phi", "m_0", "c", "c_r", "c_0")}
        equation = trees.unfold(trees.minus(left, right), shallow)
        heads = [
            call
            for call in trees.calls(equation)
            if _is_head(call)
            and ({*call.args} == {*ages} or (call == left and {*call.args} <= {*ages}))
        ]
        # What stands alone is what is defined, on the left first. Next comes a function whose
        # derivative is given, and then a schedule.
        order = (*differentiated_in(statement), *SCHEDULES, *(head.name for head in heads))
        heads.sort(key=lambda head: (head != left, head != right, order.index(head.name)))
        if heads and heads[0].name == "m" and "m" in self.defined:
            self.of_fertile_ages.add(statement)  # As the first formula for m does.
            return False
        for head in heads:
            mortality = head.name in ("mu", "p")
            free = is_own(head.name) or head.name in SCHEDULES
            taken = head.name in self.defined or (mortality and {"mu", "p"} & {*self.defined})
            if free and not taken and (head.name in written or head.name != "p"):
                sides = [trees.unfold(side, shallow) for side in (left, right)]
                if self._function(head, *sides) or self._function(head, *reversed(sides)):
                    return True
        return False

    def _name(self, symbol: Tree, value: Tree) -> bool:
        """Reads `H = ...` as a definition of H."""
        if not symbol.is_Symbol or not is_own(symbol.name) or symbol.name in self.defined:
            return False
        if symbol.name in self.reach(value):
            return False
        self._add(Definition(symbol.name, (), value))
        return True

    def _function(self, head: Tree, holding: Tree, other: Tree) -> bool:
        """Solves for a function, if it stands once on this side, or solves a linear equation."""
        divisors: list[Tree] = []
        body = isolate(head, holding, other, divisors)
        if differential := body is None and len(head.args) == 1:
            divisors.clear()
            slope = isolate(trees.derivative(head, head.args[0]), holding, other, divisors)
            body = None if slope is None else solution(head, slope, self.stand_ins)
        name, ages = head.name, head.args
        # If k·f(x) = 0, either factor may be the one that vanishes.
        may_vanish = (x for x in divisors if not (x.is_Pow and x.exp == -1))
        either = other == 0 and any(
            {*trees.names(x)} - {age.name for age in ages} for x in may_vanish
        )
        if body is None or either:
            return False
        circle = {"mu", "p"} if name in ("mu", "p") else {name}
        constants: dict[Tree, Tree] = {}

        def stand_in(part: Tree) -> Tree | None:
            # In n(x) = P·c_r(x), P depends on n. It becomes an unknown, with an equation.
            if isinstance(part, sympy.Subs | sympy.Derivative) and any(trees.varied_in(part, ages)):
                return part  # What varies in there has no one value.
            named = part.is_Symbol or isinstance(part, (AppliedUndef, *trees.OVER_A_RANGE))
            if not named or any(s in ages or s.is_Dummy for s in trees.symbols(part)):
                return None
            if not circle & {*self.reach(part)}:
                return part
            label = f"{part.name if part.is_Symbol else name}{'′' * (len(constants) + 1)}"
            return constants.setdefault(part, sympy.Symbol(label))

        definition = Definition(name, ages, trees.transform(body, stand_in))
        if any(map(self.ages, constants)):  # As for N(s) in N(t) = N(s)·exp(k·(t − s)).
            return False
        if holding == head:
            _reject_circle(definition, body, constants)
        if circle & {*trees.reach(definition.uses, self.definitions)}:
            return False
        # A parameter that the equation varies must still be varied, by name, in the formula.
        before, after = (
            {symbol for _, symbol in trees.varied_in(tree, ages)}
            for tree in (sympy.Tuple(holding, other), definition.body)
        )
        if before != after:
            return False
        self.stand_ins |= {symbol: value for value, symbol in constants.items()}
        self.relations += [node(sympy.Eq, symbol, value) for value, symbol in constants.items()]
        self.formulas[name] = definition
        if holding != head:
            self.solved.add(name)
            self.divisors[name] = divisors
        if differential:
            self.continuous.add(name)
        self._add(self._on_fertile_ages(definition) if name == "m" else definition)
        if name == "p":
            hazard = trees.over(trees.negative(trees.derivative(head, *ages)), head)
            self.definitions["mu"] = Definition("mu", ages, hazard)
            self.relations.append(node(sympy.Eq, theory.p(0), sympy.S.One))
        return True

    def _on_fertile_ages(self, fertility: Definition) -> Definition:
        """m(a) = 0.1 speaks of the fertile ages. m(a) = k·f(a) can speak of all, and then does."""
        (age,), body = fertility.parameters, fertility.body
        varying = [part for part in sympy.Mul.make_args(body) if age in trees.symbols(part)]
        positive = (theory.p(age), node(sympy.Pow, theory.p(age), sympy.S.NegativeOne))
        shapes = [x for x in varying if not isinstance(x, sympy.exp) and x not in positive]
        alone = len(shapes) == 1 and _is_head(shapes[0]) and shapes[0].args == (age,)
        if alone and is_own(shapes[0].name) and shapes[0].name not in self.defined:
            self.like_fertility = shapes[0].name
            return fertility
        return Definition("m", (age,), while_fertile(body, age))

    def _cover_fertility(self, assumptions: Sequence[Tree]) -> None:
        """A formula for m that starts and ends by itself lies within the fertile ages.

        That is not assumed of alpha, or of beta, if the user has said anything else about it.
        """
        if "m" not in self.formulas:
            return
        (age,), own = self.formulas["m"].parameters, {*self.defined} - {*SCHEDULES}
        body = trees.unfold(self.formulas["m"].body, {x: self.definitions[x] for x in own})
        edges = next(filter(None, (_window(x, age) for x in sympy.Mul.make_args(body))), [])
        named = trees.names(sympy.Tuple(*assumptions))
        for end, order, pick in ((theory.alpha, sympy.Le, min), (theory.beta, sympy.Ge, max)):
            numbers = [x for x in edges if x.is_Rational]
            outer = [x for x in edges if not x.is_Rational or x == pick(numbers)]
            self.covering += [node(order, end, x) for x in outer if end.name not in named]
        self.relations += self.covering

    def _add(self, definition: Definition) -> None:
        self.definitions[definition.name] = definition
        self.defined.append(definition.name)
        if definition.name == self.like_fertility:
            self.like_fertility = ""
            self.definitions["m"] = self._on_fertile_ages(self.definitions["m"])


def check_names(*parts: Tree) -> None:
    """Refuses a name that is used both as a number and as a function, or as two functions."""
    everything = sympy.Tuple(*parts)
    counts: dict[str, int] = {symbol.name: 0 for symbol in trees.symbols(everything)}
    for call in trees.calls(everything):
        if (count := counts.setdefault(call.name, len(call.args))) != len(call.args):
            other = f"with {count}" if count else "as a number"
            raise InputError(
                f"{call.name} is used with {len(call.args)} argument(s) and also {other}. "
                "Give the two different names."
            )


def _reject_circle(definition: Definition, body: Tree, constants: dict[Tree, Tree]) -> None:
    """Refuses a formula that uses a name whose own meaning rests on that formula.

    The level of fertility or of the population may be such a name, as in n(x) = P·c_r(x).
    """
    factors = (x.base if x.is_Pow else x for x in trees.factors(definition.body))
    levels = {*factors} if definition.name in ("m", "n") else set()
    for meaning, stand_in in constants.items():
        if meaning.is_Symbol and stand_in not in levels:
            head, name = typeset(definition.head).text, meaning.name
            row = QUANTITIES.get(name)
            what = f"{name} ({row.label.lower()})" if row else name
            raise InputError(
                f"The definition {head} = {typeset(body)} depends on itself, because {what} "
                f"depends on {definition.name}. If {name} is a parameter of your own, rename it, "
                f'as with notation={{"{name}": "{"B" if name == "b" else "k"}"}}. If it is meant '
                f"as it was read, write another name there, and assume that it equals {name}."
            )


def _schedule_first(statement: Tree) -> Tree:
    """h(a, k) = mu(a) gives the hazard. It does not say that h is the same for every k."""
    left, right = statement.args
    if statement.rel_op != "==" or not _is_head(right) or right.name not in SCHEDULES:
        return statement
    own = (call for call in trees.calls(left) if _is_head(call) and is_own(call.name))
    return turned(statement) if any(call.args != right.args for call in own) else statement


def turned(equation: Tree) -> Tree:
    """An equation with its sides exchanged."""
    return node(sympy.Eq, equation.rhs, equation.lhs)


def differentiated_in(equation: Tree) -> list[str]:
    """The functions whose own derivatives an equation has, with the schedules first."""
    slopes = (x.args[0] for x in equation.atoms(sympy.Derivative))
    names = {call.name for call in slopes if isinstance(call, AppliedUndef)}
    return sorted(names, key=lambda name: (name not in SCHEDULES, name))


def spelled(tree: Tree) -> str:
    """A key by which to sort expressions, whatever their order was."""
    name = getattr(tree, "name", type(tree).__name__)
    return f"{name}({','.join(map(spelled, tree.args))})" if tree.args else str(tree)


def while_fertile(formula: Tree, age: Tree) -> Tree:
    """The formula at the fertile ages, and 0 at the others."""
    inside = node(sympy.And, node(sympy.Ge, age, theory.alpha), node(sympy.Le, age, theory.beta))
    return trees.piecewise((formula, inside), (sympy.S.Zero, sympy.true))


def _window(factor: Tree, age: Tree) -> list[Tree]:
    """The ages at which a Piecewise switches, if it is 0 both before and after all of them."""
    if not isinstance(factor, sympy.Piecewise):
        return []
    tests = {test for branch in factor.args for test in branch.cond.atoms(Relational)}
    onward = {test: test if test.lhs == age else test.reversed for test in tests}
    edges = sorted({test.rhs for test in onward.values()}, key=sympy.default_sort_key)
    if any(test.lhs != age for test in onward.values()):
        return []
    if any(edge.has(age, sympy.oo, -sympy.oo) or edge.is_negative for edge in edges):
        return []
    for side in (-1, 1):
        truths = {test: sympy.S(side in RELATIONS[onward[test].rel_op]) for test in tests}
        if next((x.expr for x in factor.args if x.cond.xreplace(truths)), None) != 0:
            return []
    return edges


def _is_head(tree: Tree) -> bool:
    """Whether the tree is a function of distinct names of the user's own, such as f(x, t)."""
    if not isinstance(tree, AppliedUndef) or len(set(tree.args)) < len(tree.args):
        return False
    return all(type(part) is sympy.Symbol and is_own(part.name) for part in tree.args)
