"""A checked theorem in words and in the papers' names: its premises, conditions and steps."""

from collections.abc import Collection, Iterator, Sequence

import sympy

from lotka import theory
from lotka.display import Typeset
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.algebra.antiderivatives import ELEMENTARY
from lotka.verifier.algebra.printing import Writer, stand_in_names
from lotka.verifier.certificate import (
    AboveTangent,
    Change,
    Condition,
    Differentiation,
    Instance,
    Integration,
    Over,
    Plus,
    Premise,
    Range,
    Rewrite,
    Shape,
    Square,
    Summed,
    Times,
)
from lotka.verifier.checker.checking import Checked, Theorem
from lotka.verifier.plain_text import sentence, typeset
from lotka.verifier.polynomials.atoms import Call, Integral, Parameter, Term
from lotka.verifier.polynomials.lowest_terms import reduced
from lotka.verifier.statement.assertion import FERTILE_AGES, POSITIVE_NAMES
from lotka.verifier.statement.hypotheses import is_own
from lotka.verifier.statement.relations import NONZERO, OPERATORS, Signs
from lotka.verifier.statement.variation import moves_an_end
from lotka.verifier.verdict import Step
from lotka.verifier.wording import NAMED, as_condition, name_integral, relation

_LONGEST_SHOWN = 160


def relations_used(theorem: Theorem) -> list[Tree]:
    """The user's relations that some case took in."""
    taken = {premise for each in theorem.cases for premise in each.premises}
    return [x for x in theorem.statement.hypotheses.relations if x in taken]


def assumptions_used(theorem: Theorem) -> tuple[Tree, ...]:
    """The assumptions on which the check seems to have drawn."""
    statement, hypotheses = theorem.statement, theorem.statement.hypotheses
    unfolded = {name for each in theorem.cases for name in each.case.unfolded}
    if hypotheses.like_fertility in _reached(theorem, ()):
        unfolded.add("m")
    used = [*relations_used(theorem), *(y for x, y in hypotheses.sources.items() if x in unfolded)]
    return tuple(each for each in statement.assumptions if each in used)


def _reached(theorem: Theorem, assumptions: Sequence[Tree]) -> list[str]:
    """Every name on which the claim, the steps of its proof and some assumptions depend."""
    taken = [x for each in theorem.cases for x in each.premises if x not in FERTILE_AGES]
    unfolded = [sympy.Symbol(name) for each in theorem.cases for name in each.case.unfolded]
    statement = theorem.statement
    return statement.hypotheses.reach(statement.claim, *taken, *unfolded, *assumptions)


def standing_assumptions(theorem: Theorem) -> tuple[str, ...]:
    """What every model is taken to meet, as far as the theorem speaks of it."""
    statement, hypotheses, found = theorem.statement, theorem.statement.hypotheses, []
    reached = {*_reached(theorem, statement.assumptions)}
    if "p" in hypotheses.defined and "p" in reached:
        found.append("p is continuous and never rises, p(0) = 1, and e0 is finite")
    elif {"p", "mu"} & reached:
        found.append("mu ≥ 0, p > 0 at every age, and e0 is finite")
    if {"m", "r", "alpha", "beta"} & reached:
        found.append("0 ≤ alpha < beta; m ≥ 0, and m is 0 outside those ages")
    if {"m", "r"} & reached:
        finite = any("b" in each.converging for each in theorem.cases) or "b" in reached
        found.append("r solves Lotka's equation" + ", and b > 0" * finite)
    if "n" in reached:
        found.append("n ≥ 0, and P is positive and finite")
    bodies = [x.body for name, x in hypotheses.definitions.items() if name in reached]
    everything = sympy.Tuple(statement.claim, *statement.assumptions, *bodies)
    if any(call.name not in hypotheses.definitions for call in trees.calls(everything)):
        kind = "smooth" if everything.has(sympy.Derivative) else "continuous"
        found.append(f"functions are piecewise {kind}")
    if any(map(trees.times_own_log, everything.atoms(sympy.Mul))):
        found.append("u·log u is 0 where u is")
    if everything.has(sympy.Derivative):
        found.append("a derivative is taken only between jumps, which add nothing to its integral")
    return tuple(found)


def side_conditions(theorem: Theorem) -> tuple[str, ...]:
    """Every condition of every case. One that only some cases need says which."""
    recitals = [Recital(theorem, each) for each in theorem.cases]
    excluded = {x.term for each in theorem.cases if each.excluded for x in each.case.conditions}
    places: dict[str, list[str]] = {}
    for recital in sorted(recitals, key=lambda each: not each.checked.excluded):
        for text in recital.conditions():
            places.setdefault(text, []).append(recital.cases(leaving_out=excluded))
    every = {x.cases(leaving_out=excluded) for x in recitals if x.checked.sides}
    found = [
        text
        if "" in cases or every <= {*cases}
        else f"{text}, if {' or '.join(dict.fromkeys(cases))}"
        for text, cases in places.items()
    ]
    return tuple(dict.fromkeys([*_of_the_reading(theorem), *found]))


def _of_the_reading(theorem: Theorem) -> Iterator[str]:
    statement, reached = theorem.statement, _reached(theorem, theorem.statement.assumptions)
    hypotheses, used = statement.hypotheses, relations_used(theorem)
    if statement.leans_on_survivors([x for x in used if x in statement.assumptions]):
        yield "p > 0 at every age"
    yield from on_fertile_ages([x for x in hypotheses.covering if x in used])
    if hypotheses.like_fertility in reached:
        yield f"{hypotheses.like_fertility} is 0 outside the fertile ages, as m is"
    for name in sorted(hypotheses.continuous & {*reached} - {"p"}):  # Survival always is.
        yield f"{name} is continuous"
    for body, end in statement.varied:
        if moves_an_end(hypotheses, body, end):
            for name in statement.fertile_functions:
                yield f"{name} is smooth within the fertile ages, up to and including {end.name}"
    for name in _differentiated_by_hypotheses(theorem):
        yield _smooth(name, statement.fertile_functions)
        if name in statement.fertile_functions:
            yield "the assumptions hold at alpha and beta too, with derivatives from between them"


def on_fertile_ages(covering: Sequence[Tree]) -> tuple[str, ...]:
    """The condition that the fertile ages take in the whole of a formula for m, if there is one."""
    ends = " and ".join(map(sentence, covering))
    return (f"{ends}, so that m's formula is not cut short there",) if ends else ()


def _differentiated_by_hypotheses(theorem: Theorem) -> list[str]:
    """The arbitrary functions under a derivative in a premise of every age, or in a definition.

    The checker uses those at any age, and its derivatives are right only between jumps. If the
    hazard may jump at 10, then p′ < 0 leaves mu(10) free to be 0.
    """
    hypotheses, definitions = theorem.statement.hypotheses, theorem.statement.hypotheses.definitions
    places = [x for each in theorem.cases for x in each.premises if hypotheses.ages(x)]
    places += [definitions[name].body for name in _reached(theorem, ()) if name in definitions]
    under = [x.expr for x in sympy.Tuple(*places).atoms(sympy.Derivative)]
    bodies = [definitions[name].body for name in hypotheses.reach(*under) if name in definitions]
    called = {call.name for call in trees.calls(sympy.Tuple(*under, *bodies))}
    return sorted(called - {*definitions})


def _smooth(name: str, fertile_functions: Collection[str]) -> str:
    return f"{name} is smooth" + " within the fertile ages" * (name in fertile_functions)


def signs_needed(theorem: Theorem) -> list[tuple[Tree, ...]]:
    """Sets of signs of numbers, any one of which meets the side conditions of that kind.

    The first has those of all cases together. Each other has those of one case, and what puts a
    model in that case.
    """

    def signs(checked: Checked, path: Sequence[tuple[Term, Signs]] = ()) -> tuple[Tree, ...]:
        given = [(x.term, x.signs) for x in checked.case.conditions if _is_of_numbers(x)]
        recital = Recital(theorem, checked)
        return tuple(as_condition(_at_one_age(recital.sign(*x))) for x in (*path, *given))

    cases = [each for each in theorem.cases if each.sides or each.excluded]
    together = tuple(sign for each in cases for sign in signs(each))
    proved = [each for each in cases if each.sides]
    apart = [signs(each, each.path) for each in proved] if together and len(proved) > 1 else []
    return [together, *apart]


def untested(theorem: Theorem) -> str:
    """The kinds of side condition that are not signs of numbers, in words."""
    kinds = {Premise.SIGN: "signs over a range", Premise.SMOOTH: "smoothness"}
    kinds |= {Premise.FADES: "limits"}
    others = {x.premise for x in theorem.conditions if not _is_of_numbers(x)} - {Premise.WHOLE}
    if _differentiated_by_hypotheses(theorem):
        others.add(Premise.SMOOTH)
    return " and ".join(sorted({kinds.get(premise, "convergence") for premise in others}))


def whole_numbers(theorem: Theorem) -> frozenset[str]:
    """The parameters that the side conditions make whole numbers."""
    atoms = (x.term.atom for x in theorem.conditions if x.premise is Premise.WHOLE)
    return frozenset(atom.name for atom in atoms if isinstance(atom, Parameter))


def _is_of_numbers(condition: Condition) -> bool:
    return condition.premise is Premise.SIGN and not condition.ranges


def _at_one_age(sign: Tree) -> Tree:
    """A condition such as f(x) ≠ 0, written so that as an assumption it is not of every x."""
    return trees.substitute(sign, {x: node(sympy.Add, x, sympy.S.Zero) for x in trees.ages(sign)})


def proof_steps(theorem: Theorem, sides: Sequence[Tree]) -> tuple[Step, ...]:
    """The steps of each case in turn. `sides` are the claim's sides as they were typed."""
    steps: list[Step] = []
    proved = [Recital(theorem, each) for each in theorem.cases if each.sides]
    for recital in proved:
        if len(proved) > 1:
            signs = [recital.sign(term, signs) for term, signs in recital.checked.path]
            latex = r",\ ".join(typeset(each).latex for each in signs)
            steps.append(Step("case", Typeset(recital.cases(), latex)))
        steps += [step for step in dict.fromkeys(recital.steps()) if step not in steps]
        steps += [
            x for x in recital.conclusion(sides) if not steps or x.equation != steps[-1].equation
        ]
    return tuple(steps)


class Recital:
    """One case, with its integrals written as R0, A_0 and so on where they are those."""

    def __init__(self, theorem: Theorem, checked: Checked) -> None:
        statement = theorem.statement
        self.statement, self.checked, self.case = statement, checked, checked.case
        # A case that is excluded has worked nothing out, and borrows the names of one beside it.
        beside = (
            x for x in theorem.cases if x.sides and x.path[: len(checked.path)] == checked.path
        )
        named = next(beside, checked).case if checked.excluded else checked.case
        self.writer = Writer(named.supports, stand_in_names(statement.hypotheses))
        self.unnamed = Writer(named.supports, dict(self.writer.names))
        for name in NAMED:
            if name in named.constants:
                name_integral(self.writer, name, named.constants[name])
        hypotheses = statement.hypotheses
        bodies = (x.body for name, x in hypotheses.definitions.items() if is_own(name))
        self.taken = {*trees.names(sympy.Tuple(statement.claim, *bodies))}
        self.taken |= {name for each in hypotheses.formulas.values() for name in each.uses}
        for each in hypotheses.relations:
            self.taken |= {x.name for x in trees.symbols(each) if x not in hypotheses.ages(each)}

    def names(self, ranges: Sequence[Range]) -> dict[int, str]:
        """A name for each variable. Only one that is near its own parameter shares a name."""
        names: dict[int, str] = {}
        for level, span in enumerate(ranges, 1):
            shares = span.kind == "near" and span.name not in names.values()
            others = {*names.values(), *(() if shares else self.taken)}
            names[level] = trees.unused_name(span.name, others)
        return names

    def write(self, term: Term, ranges: Sequence[Range] = ()) -> Tree:
        return self.writer.at(self.names(ranges))(term)

    def sign(self, term: Term, signs: Signs, ranges: Sequence[Range] = ()) -> Tree:
        tree = self.write(term, ranges)
        if signs == NONZERO and tree.is_Mul:
            known = (
                x for x in tree.args if x.is_number or str(x.as_base_exp()[0]) in POSITIVE_NAMES
            )
            tree = tree / sympy.Mul(*known)
        if signs == NONZERO and tree.could_extract_minus_sign():
            tree = -tree
        return relation(tree, signs)

    def cases(self, leaving_out: Collection[Term] = ()) -> str:
        """Which case this is, in words, but for that the terms `leaving_out` are not 0."""
        stated = {(term, NONZERO) for term in leaving_out}
        path = [(x, signs) for x, signs in self.checked.path if (reduced(x), signs) not in stated]
        return " and ".join(sentence(self.sign(term, signs)) for term, signs in path)

    def conditions(self) -> list[str]:
        given = [x._replace(ranges=self._apart(x.ranges, x.term)) for x in self.case.conditions]
        # What converges uniformly near a point converges there, and so at the point. What
        # converges over a range with its ends does so between them.
        uniform = [each for each in given if each.premise is Premise.UNIFORM]
        at_points = {self._plain(each) for each in uniform if self._at_own_point(each)}

        def is_implied(each: Condition) -> bool:
            at_point = self._at_own_point(each) and self._plain(each) in at_points
            with_ends = tuple(
                x._replace(kind="closed") if x.kind == "open" else x for x in each.ranges
            )
            wider = with_ends != each.ranges and each._replace(ranges=with_ends) in given
            return at_point or wider or each._replace(premise=Premise.UNIFORM) in uniform

        kept = [x for x in given if x.premise is not Premise.CONVERGES or not is_implied(x)]
        kept.sort(key=lambda each: each.premise.value)
        return list(dict.fromkeys(map(self._condition, kept)))

    def _apart(self, ranges: tuple[Range, ...], *terms: Term) -> tuple[Range, ...]:
        """The ranges, with another name for each variable whose own stands for a fixed value too.

        A variable that is near the parameter of its name may keep that, as in "near k".
        """
        write = self.unnamed.at({level: f"#{level}" for level in range(1, len(ranges) + 1)})
        others = (x for x in ranges if x.kind != "near" or str(write(x.low)) != x.name)
        limits = [limit for span in others for limit in (span.low, span.high) if limit]
        fixed = {name for term in (*terms, *limits) for name in trees.names(write(term))}
        new_name = trees.unused_name("z", fixed | self.taken)
        return tuple(x._replace(name=new_name) if x.name in fixed else x for x in ranges)

    def _plain(self, condition: Condition) -> Tree:
        return self.unnamed.at(self.names(condition.ranges))(condition.term)

    def _at_own_point(self, condition: Condition) -> bool:
        ranges = condition.ranges
        return all(x.kind == "near" and str(self.write(x.low, ranges)) == x.name for x in ranges)

    def _condition(self, condition: Condition) -> str:
        premise, term, ranges, signs = condition
        if premise is Premise.SMOOTH:
            assert isinstance(term.atom, Call)
            return _smooth(term.atom.name, self.case.supports)
        if premise is Premise.WHOLE:
            return f"{typeset(self.write(term))} is a whole number"
        if premise is Premise.SIGN:
            return sentence(self.sign(term, signs, ranges)) + self._where(term, ranges)
        if premise is Premise.FADES:
            name = self.names(ranges)[len(ranges)]
            where = self._where(term, ranges[:-1])
            return f"{typeset(self.write(term, ranges))} tends to 0 as {name} grows{where}"
        if premise is Premise.ABSOLUTE:
            size = typeset(node(sympy.Abs, self.write(term, ranges)))
            return f"{size} has a finite integral{self._where(term, ranges)}"
        assert isinstance(term.atom, Integral)
        uniformly = " uniformly" * (premise is Premise.UNIFORM)
        shown = self.unnamed.at(self.names(ranges))(term)
        return f"{typeset(shown)} converges{uniformly}{self._where(term, ranges)}"

    def _where(self, term: Term, ranges: Sequence[Range]) -> str:
        """The ranges of the variables in a term, and of those in their limits."""
        levels, names, words = {x.level for x in term.variables}, self.names(ranges), []
        for level, span in reversed(list(enumerate(ranges, 1))):
            if level in levels:
                limits = [x for x in (span.low, span.high) if x is not None]
                levels |= {x.level for limit in limits for x in limit.variables}
                low, *high = (typeset(self.write(limit, ranges)).text for limit in limits)
                name = names[level]
                if span.kind == "near":
                    words.append(f"near {name}" if low == name else f"for {name} near {low}")
                elif span.kind == "open":
                    words.append(f"for {name} between {low} and {(high or ['oo'])[0]}")
                elif span.kind == "whole":
                    words.append(f"for {name} = {low}, …, {(high or ['oo'])[0]}")
                else:
                    words.append(f"for {name} from {low} to {(high or ['oo'])[0]}")
        return (" " if words else "") + ", ".join(words)

    def steps(self) -> Iterator[Step]:
        """What was substituted, then what was deduced, and then each integral and derivative."""
        hypotheses, record = self.statement.hypotheses, dict.fromkeys(self.case.record)
        for name in (entry for entry in record if isinstance(entry, str)):
            if name in hypotheses.sources:
                yield Step("hypothesis", typeset(hypotheses.sources[name]))
            else:
                definition = hypotheses.definitions[name]
                yield Step("definition", _equation(definition.head, definition.body))
        if (change := self.case.advice.change) not in (Change.NONE, Change.EULER):
            yield Step(change.value, typeset(self.statement.claim))
        for premise in self.checked.premises:
            if premise in self.statement.assumptions and premise.rel_op == "==":
                yield Step("hypothesis", typeset(premise))
        for step in self.case.advice.steps:
            if isinstance(step, Rewrite) and step.atom in self.case.consulted:
                yield from self._rewriting(step)
        for entry in record:
            if isinstance(entry, Integration):
                yield from self._integration(entry)
            elif isinstance(entry, Differentiation):
                rule = "Lotka's equation differentiated" if entry.implicit else "Leibniz's rule"
                result = self.writer.factored(entry.result)
                yield Step(rule, _equation(entry.derivative, result))

    def _rewriting(self, step: Rewrite) -> Iterator[Step]:
        if step.reason == "Lotka's equation":
            yield Step(step.reason, typeset(theory.equation("eol", "lotka")))
        elif step.reason not in ("case", "hypothesis") or not self.checked.path:
            old, new = self.unnamed(Term.of(step.atom)), self.write(step.value)
            stated = any({old, new} == {*x.args} for x in self.statement.assumptions)
            if old != new and not stated and not isinstance(step.atom, Integral):
                rule = "solved" if step.reason == "hypothesis" else step.reason
                yield Step(rule, _equation(old, new))

    def _integration(self, entry: Integration) -> Iterator[Step]:
        rules = sorted(entry.antiderivative.rules - {ELEMENTARY} or entry.antiderivative.rules)
        if not rules:
            return
        ranges, span = self._apart(entry.ranges, entry.integrand), entry.ranges[-1]
        variable = sympy.Symbol(self.names(ranges)[len(ranges)])
        high = sympy.oo if span.high is None else self.write(span.high, ranges)
        body = sympy.factor_terms(self.write(entry.integrand, ranges))
        over_the_range = trees.summation if span.kind == "whole" else trees.integral
        left = over_the_range(body, variable, self.write(span.low, ranges), high)
        right = sympy.factor_terms(self.write(reduced(entry.result), ranges))
        if left == right:
            return
        if "by parts" in rules:
            whole = sympy.factor_terms(self.write(entry.antiderivative.term, ranges))
            line = _equation(trees.derivative(whole, variable), body)
            yield from [Step("antiderivative", line)] * (len(line.text) <= _LONGEST_SHOWN)
        yield Step(", ".join(rules), _equation(left, right))

    def conclusion(self, sides: Sequence[Tree]) -> Iterator[Step]:
        if self.statement.small is not None:
            return
        if self.statement.claim.rel_op != "==":
            yield from self._inequality(sides)
            return
        common = self.writer.factored(self.checked.sides[0])
        for label, side in zip(("left side", "right side"), sides, strict=True):
            # A side that differs only in the order of its factors is not worth a line.
            if sorted(typeset(side).text) != sorted(typeset(common).text):
                yield Step(label, _equation(side, common))

    def _inequality(self, sides: Sequence[Tree]) -> Iterator[Step]:
        """The signs that were seen from a shape, and the difference whose sign follows."""
        for step, term, signs in self.checked.evident:
            shape = self._shape(step.shape, ())
            yield Step(step.reason, typeset(sympy.Rel(shape, 0, OPERATORS[signs], evaluate=False)))
            yield Step("that is", typeset(self.sign(term, signs)))
        left, right = self.checked.sides
        gap = self.writer.factored(reduced(left - right))
        if not {sympy.oo, -sympy.oo} & {*self.statement.claim.args}:
            difference = sides[0] if sides[1] == 0 else trees.minus(*sides)
            yield from [Step("left less right", _equation(difference, gap))] * (difference != gap)
        yield Step("by these signs", typeset(node(self.statement.claim.func, *sides)))

    def _shape(self, shape: Shape, ranges: tuple[Range, ...]) -> Tree:
        match shape:
            case Square(term):
                return node(sympy.Pow, self.write(term, ranges), sympy.Integer(2))
            case AboveTangent(u):
                power = sympy.factor_terms(self.write(u, ranges))
                return trees.minus(node(sympy.exp, power), trees.add(sympy.S.One, power))
            case Instance(premise, ages):
                every = self.statement.hypotheses.ages(premise)
                written = (self.write(age, ranges) for age in ages)
                gap = premise.lhs if premise.rhs == 0 else trees.minus(*premise.args)
                return trees.substitute(gap, dict(zip(every, written, strict=True)))
            case Plus(parts):
                return trees.add(*(self._shape(each, ranges) for each in parts))
            case Times(parts):
                return self._product(parts, ranges)
            case Over(low, high, factors):
                inside = (*ranges, Range("a", "open", low, high))
                body = self._product(factors, inside)
                end = sympy.oo if high is None else self.write(high, ranges)
                variable = sympy.Symbol(self.names(inside)[len(inside)])
                return trees.integral(body, variable, self.write(low, ranges), end)
            case Summed(low, high, factors):
                inside = (*ranges, Range("i", "whole", low, high))
                index = sympy.Symbol(self.names(inside)[len(inside)])
                limits = (self.write(limit, ranges) for limit in (low, high))
                return trees.summation(self._product(factors, inside), index, *limits)
        return self.write(shape, ranges)

    def _product(self, factors: Sequence[Shape], ranges: tuple[Range, ...]) -> Tree:
        parts = [self._shape(each, ranges) for each in factors]
        return trees.times(*([x for x in parts if x != 1] or parts[:1]))


def _equation(left: Tree, right: Tree) -> Typeset:
    return typeset(node(sympy.Eq, left, right))
