"""Making examples that meet a problem's hypotheses.

The cases are generic on purpose: r of both signs, a population that is not stable, and net
maternity that is not exponential. Each of those special cases would make some false claim true.
"""

from __future__ import annotations

from dataclasses import replace

import sympy
from sympy import Rational
from sympy.core.function import AppliedUndef

from lotka import theory
from lotka.errors import LotkaError
from lotka.notation import reading, trees
from lotka.notation.trees import Definition, Tree, node
from lotka.verifier.algebra.forms import Unsupported
from lotka.verifier.algebra.operations import Undecided
from lotka.verifier.algebra.printing import Writer
from lotka.verifier.budget import Budget
from lotka.verifier.polynomials.atoms import Parameter, Term
from lotka.verifier.prover.knowledge import Case, Contradiction
from lotka.verifier.prover.proof import Search
from lotka.verifier.prover.setting import Setting
from lotka.verifier.refuter.confirmation import (
    can_be_solved,
    holds_at_every_age,
    is_zero_when_infertile,
)
from lotka.verifier.refuter.example import AGE, Example, Unsuitable, evaluated
from lotka.verifier.statement.assertion import LOTKA, Statement
from lotka.verifier.statement.hypotheses import SCHEDULES, Hypotheses, is_own, while_fertile
from lotka.verifier.statement.relations import POSITIVE, RELATIONS

# Hazard, fertility, fertile ages and population.
_MODELS = (
    ("0.004 + a/4000", "(a - 10)*(55 - a)/5000", (15, 48), "(1 + a/20)*exp(-a/15)"),
    ("0.01 + a^2/200000", "0.01 + a/4000", (18, 43), "(3 + a^2/300)*exp(-a/22)"),
    ("0.03 + a/1000", "0.9 - a/100", (12, 39), "(2 + a/9)*exp(-a/11)"),
    ("0.001 + a/9000", "(50 - a)/4000", (21, 47), "(1 + a^2/50)*exp(-a/19)"),
)
# An inequality may fail only under a hazard that falls, or be an equation under a constant one.
_EXTREMES = (
    ("0.015 + 0.4*exp(-a/2)", "0.3", (20, 45), "(1 + a/20)*exp(-a/15)"),
    ("0.06", "0.9", (25, 40), "(3 + a^2/300)*exp(-a/22)"),
)
_HEIGHTS = ("1.3", "0.8", "-0.6", "2.1")
_AGES = ("23", "7", "37", "61", "29", "3", "44")
_NUMBERS = ("0.3", "26", "-0.4", "1.7", "53", "0.06", "-3", "0.7")
_COUNTS = ("2", "3", "5", "4", "1")
_RATES = ("0.04", "0.07", "0.6", "0.02", "0.11", "90", "0.3", "1.5", "2.5")
_CHOICES = (sympy.Piecewise, sympy.Max, sympy.Min, sympy.Heaviside, sympy.sign, sympy.Abs)
_MOST_FORKS = 6


def _in_age(text: str) -> Tree:
    return trees.substitute(reading.read(text), {theory.a: AGE})


def invent(
    problem: Statement,
    index: int,
    budget: Budget,
    integers: frozenset[str] = frozenset(),
    *,
    wary: bool = True,
) -> Example:
    """The case with this number. Each hypothesis holds in it by construction, or is checked.

    If `wary`, it must also meet a hypothesis in a stronger sense in which that may be meant.
    """
    try:
        with budget.in_force():
            maker = _Maker(problem, index, budget, integers)
            if wary and maker.may_be_meant_of_every_age():
                raise Unsuitable
            return maker.make()
    except (Unsupported, Contradiction, LotkaError, RecursionError) as error:
        raise Unsuitable from error


class _Maker:
    def __init__(
        self, problem: Statement, index: int, budget: Budget, integers: frozenset[str]
    ) -> None:
        self.integers = integers | ends_of_sums(problem)
        self.problem, self.index, self.budget = problem, index, budget
        self.given = problem.hypotheses
        # Each definition must have a value in the case, even one that the claim does not use.
        defined = [self.given.definitions[name] for name in self.given.defined if is_own(name)]
        values = [
            x.head.func(*[1] * len(x.parameters)) if x.parameters else x.head for x in defined
        ]
        self.parts = [problem.claim, *self.given.relations, *values]
        self.reached = self.given.reach(*self.parts, theory.phi(0), theory.n(0))
        self.preferred: dict[Tree, Tree] = {}
        self.in_schedules = self.given.reach(theory.phi(0), theory.n(0))
        self.limits: list[Tree] = []

    def make(self) -> Example:
        models = _MODELS if self.problem.claim.rel_op == "==" else (*_EXTREMES, *_MODELS)
        hazard, fertility, ends, population = models[self.index % len(models)]
        self.preferred |= dict(zip((theory.alpha, theory.beta), map(Rational, ends), strict=True))
        invented = self._functions()
        if "n" not in self.given.defined:
            scale = self._unknown("n", "1000")
            invented.append(Definition("n", (AGE,), trees.times(scale, _in_age(population))))
        schedules = [Definition("m", (AGE,), _in_age(fertility))]
        # An equation such as e0 = 70 can be solved exactly if the hazard is constant.
        tied = {*self.given.reach(*self.given.equations)}
        constant = "p" in tied and not tied & {"m", "n", "r"} and self.index % 3 == 2
        rate = self._unknown("hazard", "0.02") if constant else _in_age(hazard)
        schedules.append(Definition("mu", (AGE,), rate))
        taken = {*self.given.defined, *(["mu"] if "p" in self.given.defined else [])}
        schedules = [each for each in schedules if each.name not in taken]
        values: dict[Tree, Tree] = {}
        if self.given.equations:
            setting = self._solved(invented, use_lotka=False)
            if (found := _symbol_values(setting)) is None or theory.r in found:
                schedules = self._adjustable(schedules, setting, invented)
                fixed = Parameter("r") in setting.normaliser.values
                found = _symbol_values(self._solved([*invented, *schedules], use_lotka=fixed))
            if found is None:
                raise Unsuitable
            values = found
        invented += schedules
        case = Example(Hypotheses.read(self._assumptions(invented), True), values, invented)
        if any(case.hypotheses.ages(x) != self.given.ages(x) for x in self.problem.assumptions):
            raise Unsuitable  # A count was fixed under a name that means every age somewhere.
        self._choose_values(case)
        case = self._with_fixed_schedules(case, schedules)
        for relation in self.given.relations:
            self._check(case, relation)
        self._check_definitions(case)
        self._check_fertility(case)
        if theory.r in values:
            self._check(case, LOTKA)
        return case

    def _with_fixed_schedules(self, case: Example, schedules: list[Definition]) -> Example:
        """The case with numbers for all the names in the schedules that were made up for it.

        Fertility may have been built from survival, and so from a parameter of the hazard. It must
        stay as it is printed when the claim varies that parameter.
        """
        fixed = {x: replace(x, body=case.concrete(x.body)) for x in schedules if x.uses}
        if not fixed:
            return case
        if any(each.uses for each in fixed.values()):
            raise Unsuitable
        invented = [fixed.get(each, each) for each in case.invented]
        return Example(Hypotheses.read(self._assumptions(invented), True), case.values, invented)

    def may_be_meant_of_every_age(self) -> bool:
        """Whether a name acts as an age in one hypothesis alone, as x does in mu(x + 1) <= 1."""
        for relation in self.given.relations:
            others = [x for x in self.problem.assumptions if x is not relation]
            elsewhere = trees.names(sympy.Tuple(self.problem.claim, *others))
            places = [x for call in trees.calls(relation) for x in call.args]
            places += [x for each in relation.atoms(sympy.Integral) for x in each.limits]
            names = {*trees.names(sympy.Tuple(*places))} & {x.name for x in trees.symbols(relation)}
            if any(map(is_own, names - {*elsewhere})) and not self.given.ages(relation):
                return True
        return False

    def _check_definitions(self, case: Example) -> None:
        """Each defined number has a value, and the values chosen keep e0 and b finite."""
        given = self.given
        if not can_be_solved(case, given, self.budget):
            raise Unsuitable
        if case.formula("n") is None and ("n" in given.defined or "n" in given.reach(*self.parts)):
            self._check(case, node(sympy.Ge, theory.n(AGE), sympy.S.Zero))
        numbers = [sympy.Symbol(name) for name in given.defined if name not in given.formulas]
        if {"mu", "p", "m"} & given.formulas.keys() or given.equations:
            numbers += [theory.e0, theory.b]
        for number in numbers:
            if not any(map(is_own, trees.names(case.concrete(number, SCHEDULES)))):
                case.bounds(number)

    def _check_fertility(self, case: Example) -> None:
        """A formula that could be 0 outside the fertile ages may be meant so, and must be so."""
        if (formula := self.given.formulas.get("m")) is None:
            return
        own = {x: self.given.definitions[x] for x in self.given.defined if is_own(x)}
        written = trees.unfold(formula.body, own)
        arbitrary = any(is_own(call.name) for call in trees.calls(written))
        far = formula.at(theory.beta + 1000)
        may_end = arbitrary or (written.has(*_CHOICES) and not any(case.bounds(far)))
        if may_end and not is_zero_when_infertile(case, formula, self.budget):
            raise Unsuitable

    def _unknown(self, owner: str, preferred: str) -> Tree:
        """A number that an equation may fix; without equations, the preferred number itself."""
        if not self.given.equations:
            return Rational(preferred)
        symbol = sympy.Symbol(f"{owner}[{len(self.preferred)}]")
        self.preferred[symbol] = Rational(preferred)
        return symbol

    def _functions(self) -> list[Definition]:
        """A different formula for each arbitrary function, fit for the part that it plays."""
        bodies = [
            each.body for name, each in self.given.definitions.items() if name in self.reached
        ]
        calls = {
            call.name: len(call.args) for part in self.parts + bodies for call in trees.calls(part)
        }
        names = [name for name in calls if is_own(name) and name not in self.given.defined]
        mortality, fertility = self.given.reach(theory.p(0)), self.given.reach(theory.m(0))
        exponentials = (x for part in self.parts + bodies for x in part.atoms(sympy.exp))
        integrands = (x.function for each in exponentials for x in each.atoms(sympy.Integral))
        hazards = {x.name for x in integrands if isinstance(x, AppliedUndef)}
        cumulated = (x.function for body in bodies for x in body.atoms(sympy.Integral))
        rates = {x.name for x in cumulated if isinstance(x, AppliedUndef)}
        definitions = []
        for place, name in enumerate(names):
            ages = tuple(sympy.Symbol(f"age {i}") for i in range(calls[name]))
            turn = place + self.index
            shape = sympy.prod(
                (1 + x**2 / (40 + 17 * turn + 7 * i)) * sympy.exp(-x / (9 + 4 * turn + 5 * i))
                for i, x in enumerate(ages)
            ) * (1 + sympy.prod(ages) ** 2 / 7 if len(ages) > 1 else 1)
            height = _HEIGHTS[turn % len(_HEIGHTS)]
            height = height.lstrip("-") if name in self.in_schedules else height
            signs = self.given.function_signs.get(name)
            bowl = Rational(1, 50 + 15 * turn) + sympy.prod(ages) ** 2 / (90000 + 9000 * turn)
            if name in mortality and "p" in self.given.defined and name not in rates:
                shape = sympy.exp(-ages[0] / 60)
            elif name in mortality:  # A sign must hold at every value, and no line has one.
                shape = bowl if signs else (ages[0] + 20 + turn) / 3000
            elif name in fertility:
                shape /= 12
            elif name in hazards and signs == POSITIVE:
                shape = bowl
            if signs:
                height = "-" * (1 not in signs) + height.lstrip("-")
            heights, shapes = [self._unknown(name, height)], [shape]
            # A second term gives equations more to solve for, but may cost the function its sign.
            equations = sum(name in trees.names(each) for each in self.given.equations)
            if equations > (1 if signs else 0):
                heights.append(self._unknown(name, "0.4"))
                shapes.append(shape if name in mortality else shape**2)
            body = trees.add(*map(trees.times, heights, shapes))
            fertile = name in fertility and name not in mortality
            definitions.append(
                Definition(name, ages, while_fertile(body, ages[0]) if fertile else body)
            )
        return definitions

    def _adjustable(
        self, schedules: list[Definition], setting: Setting, invented: list[Definition]
    ) -> list[Definition]:
        """Fertility for which exp(−ra)·p·m, or else p·m, is a line with unknown coefficients."""
        mortality = [each for each in schedules if each.name == "mu"]
        if len(mortality) == len(schedules):
            return schedules
        normaliser = self._solved([*invented, *mortality], False, bare=True).normaliser
        age = normaliser.fresh(AGE.name)
        survival = Writer()(normaliser.form(theory.p(theory.a), {theory.a: Term.of(age)}))
        rate = Writer()(
            setting.normaliser.refreshed(setting.normaliser.values.get(Parameter("r"), Term.of(0)))
        )
        # An equation is solved for the unknown whose name comes first.
        level = self._unknown("level", "0.05")
        slope = self._unknown("incline" if self.index % 2 else "slope", "0.0003")
        line = level + slope * (AGE - 30)
        return [
            *mortality,
            Definition("m", (AGE,), line * sympy.exp(rate * AGE) / survival),
        ]

    def _assumptions(self, invented: list[Definition]) -> tuple[Tree, ...]:
        given = list(self.given.sources.values())
        made = [node(sympy.Eq, each.head, each.body) for each in invented]
        ends = (theory.alpha, theory.beta)
        if self.given.equations and not any(x.has(*ends) for x in self.problem.assumptions):
            made += [node(sympy.Eq, end, self.preferred[end]) for end in ends]
        # An equation on a sum can be solved only once the number of its terms is known.
        if any(self.integers & {*self.given.reach(each)} for each in self.given.equations):
            for turn, name in enumerate(sorted(self.integers - {*self.given.defined}), self.index):
                count = Rational(_COUNTS[turn % len(_COUNTS)])
                made.append(node(sympy.Eq, sympy.Symbol(name), count))
        return (*given, *made, *(x for x in self.given.relations if x in self.problem.assumptions))

    def _solved(self, invented: list[Definition], use_lotka: bool, bare: bool = False) -> Setting:
        assumptions = self._assumptions(invented)
        if bare:
            assumptions = tuple(each for each in assumptions if each not in self.given.relations)
        claim = node(sympy.Eq, sympy.S.Zero, sympy.S.Zero)
        search = Search(Statement(claim, assumptions, in_order=True), use_lotka)
        cases: list[Case] = []
        for depth in range(_MOST_FORKS):
            try:
                setting = search.setting()
                setting.generic = True
                setting.prepare(cases)
            except Undecided as fork:
                cases.append((fork.form, fork.cases[(self.index >> depth) % len(fork.cases)]))
            else:
                return setting
        raise Unsuitable

    def _choose_values(self, case: Example) -> None:
        """Gives each open number a value, those in the model first."""
        hypotheses = case.hypotheses
        in_model = hypotheses.reach(theory.phi(0), theory.alpha, theory.beta)
        fixed = [case.values[x] for x in case.values if x.name in in_model]
        in_model += [name for value in fixed for name in trees.names(value)]
        counts = [sympy.Symbol(name) for name in sorted(self.integers)]
        everywhere = hypotheses.reach(*self.parts, theory.n(0), *case.values.values(), *counts)
        bodies = [each.body for name, each in hypotheses.definitions.items() if name in everywhere]
        functions = {call.name for part in self.parts + bodies for call in trees.calls(part)}
        ages = list(dict.fromkeys([*trees.ages(self.problem.claim), *self.problem.ages]))
        integrals = (
            x for x, _ in trees.free_nodes(self.problem.claim) if isinstance(x, sympy.Integral)
        )
        ends = [
            end for each in integrals for end in trees.outermost(each)[2:] if self.index % 3 < 2
        ]
        limits = [node(sympy.Ge, x, sympy.S.Zero) for x in (theory.alpha, *ages)]
        limits.append(node(sympy.Gt, theory.beta, theory.alpha))
        self.limits = limits + [
            x for x in self.given.relations if x.rel_op != "==" and not self.given.ages(x)
        ]
        for name in dict.fromkeys([*in_model, *everywhere]):
            symbol = sympy.Symbol(name)
            open_ = is_own(name) and name not in hypotheses.definitions and name not in functions
            if (open_ or symbol in self.preferred) and symbol not in case.values:
                pool: tuple[str, ...] = _RATES if name in in_model else _NUMBERS
                if name in self.integers:
                    pool = _COUNTS
                elif symbol in ages or symbol in ends:
                    pool = _AGES
                turn = self.index + 3 * sum(x not in self.preferred for x in case.values)
                wanted = self.preferred.get(symbol, Rational(pool[turn % len(pool)]))
                wanted = abs(wanted) if name in self.in_schedules else wanted
                value = self._allowed(case, symbol, wanted, name not in in_model)
                case.values[symbol] = sympy.ceiling(value) if name in self.integers else value
        for symbol in counts:
            if not evaluated(case.concrete(symbol)).is_Integer:
                raise Unsuitable
        for limit in limits:
            self._check(case, limit)

    def _allowed(self, case: Example, symbol: Tree, wanted: Tree, with_model: bool) -> Tree:
        """The wanted value if the inequalities allow it, taken as linear; or else one they do."""
        low, high = -sympy.oo, sympy.oo
        for limit in self.limits:
            gap = trees.minus(*limit.args)
            names = trees.names(case.concrete(gap, keeping=SCHEDULES))
            others = [x for x in names if x != symbol.name and (is_own(x) or not with_model)]
            if symbol.name not in names or others or limit.rel_op == "!=":
                continue
            heights = []
            for trial in (1, 2):
                case.values[symbol] = Rational(trial)
                heights.append(Rational(case.bounds(gap)[0]))
            del case.values[symbol]
            if slope := heights[1] - heights[0]:
                edge = 1 - heights[0] / slope
                if (slope > 0) == (1 in RELATIONS[limit.rel_op]):
                    low = max(low, edge)
                else:
                    high = min(high, edge)
        if low < wanted < high or low >= high:
            return wanted if low != high else low
        if low.is_finite and high.is_finite:
            inside = low + (high - low) * Rational((3, 7, 9, 1)[self.index % 4], 10)
        else:
            inside = low + abs(wanted) if low.is_finite else high - abs(wanted)
        short = (Rational(str(inside.n(digits))) for digits in (3, 6, 30))
        return next((each for each in short if low < each < high), inside)

    def _check(self, case: Example, relation: Tree) -> None:
        signs, ages = RELATIONS[relation.rel_op], self.given.ages(relation)
        if ages:
            met = holds_at_every_age(case, relation, self.given, self.budget)
        elif relation.rel_op == "==":
            # The proof of an equation waits until the case has turned out to be a counterexample.
            (low, high), (other_low, other_high) = map(case.bounds, relation.args)
            met = low <= other_high and other_low <= high
            if not low == high == other_low == other_high:
                case.solved.append(relation)
        else:
            met = case.signs(trees.minus(*relation.args)) <= signs
        if not met:
            raise Unsuitable


def ends_of_sums(problem: Statement) -> frozenset[str]:
    """The user's names on which the limits of sums depend."""
    everything = sympy.Tuple(problem.claim, *problem.assumptions)
    if not everything.has(sympy.Sum):
        return frozenset()
    hypotheses = problem.hypotheses
    own = {name: hypotheses.definitions[name] for name in hypotheses.defined}
    written = trees.unfold(sympy.Tuple(problem.claim, *hypotheses.relations, theory.phi(0)), own)
    limits = (trees.outermost(each)[2:] for each in written.atoms(sympy.Sum))
    ends = (x for pair in limits for x in trees.symbols(sympy.Tuple(*pair)))
    return frozenset(end.name for end in ends if is_own(end.name) and not end.is_Dummy)


def _symbol_values(setting: Setting) -> dict[Tree, Tree] | None:
    """The values that meet the equations, if nothing but symbols had to be fixed."""
    normaliser = setting.normaliser
    if harmless := setting.restates_lotka:
        del normaliser.values[harmless]
    equations = [each for each in setting.unused if each.rel_op == "=="]
    if (
        setting.unsolved
        or equations
        or not all(isinstance(x, Parameter) for x in normaliser.values)
    ):
        return None
    write = Writer(normaliser.supports)
    return {write(Term.of(atom)): write(normaliser.known(atom)) for atom in normaliser.values}
