"""The cases of a proof, or of a failure, in words and in the papers' names."""

from contextlib import suppress

import sympy

from lotka import theory
from lotka.display import Typeset
from lotka.errors import BudgetError
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.algebra.antiderivatives import ELEMENTARY
from lotka.verifier.algebra.budget import Budget
from lotka.verifier.algebra.facts import Signs
from lotka.verifier.algebra.forms import Form, Integral, Symbol, Unsupported
from lotka.verifier.algebra.operations import Remark, Undecided
from lotka.verifier.algebra.printing import Writer, sentence, typeset
from lotka.verifier.algebra.quotients import canonical
from lotka.verifier.hypotheses import RELATIONS, Hypotheses, is_own
from lotka.verifier.prover.normaliser import LOTKA, Differentiation, Integration
from lotka.verifier.prover.proof import BUDGET, Leaf, Problem
from lotka.verifier.verdict import AN_AGE, Step

_NAMED = ("R0", "A_0", "A_r", "e0", "b", "P", "Q", "S1", "S2")
_OPERATORS = {signs: operator for operator, signs in RELATIONS.items()}
_ORDER = {
    "definition": 0,
    "hypothesis": 1,
    "Lotka's equation": 2,
    "Lotka's equation has one root": 2,
}
_SIMPLE = 60


def relation(tree: Tree, signs: Signs) -> Tree:
    """That an expression has one of these signs, with its negative terms moved to the right."""
    if tree.is_Add and all(x.as_coeff_Mul()[0].is_Rational for x in tree.args):
        scales = {abs(x.as_coeff_Mul()[0]) for x in tree.args if not x.is_Number}
        tree = tree / scales.pop() if len(scales) == 1 else tree
    elif tree.is_Mul:
        tree = tree / abs(tree.as_coeff_Mul()[0])
    terms = sympy.Add.make_args(tree)
    left = sympy.Add(*(term for term in terms if not term.could_extract_minus_sign()))
    found = sympy.Rel(
        left, sympy.expand_mul(left - tree, deep=False), _OPERATORS[signs], evaluate=False
    )
    return node(found.reversed.func, found.rhs, found.lhs) if left.is_number else found


def roles_of(problem: Problem) -> dict[str, str]:
    """Each name of the user's own, and how it was read."""
    hypotheses = Hypotheses.read(problem.assumptions)
    everything = sympy.Tuple(problem.claim, *problem.assumptions)
    roles = {symbol.name: "a real parameter" for symbol in trees.symbols(everything)}
    roles |= {call.name: "an arbitrary function" for call in trees.calls(everything)}
    for each in problem.assumptions:
        general = each in hypotheses.relations or not any(
            side.is_Symbol and side.name in hypotheses.defined for side in each.args
        )
        roles |= {age.name: "every age, in a hypothesis" for age in trees.ages(each) if general}
    used = (name for each in hypotheses.formulas.values() for name in each.uses)
    symbols = {symbol.name for symbol in trees.symbols(everything)}
    roles |= {name: "a real parameter" for name in used if name in symbols}
    if "m" in hypotheses.formulas and not (hypotheses.like_fertility or hypotheses.covering):
        roles[hypotheses.formulas["m"].parameters[0].name] = (
            "every fertile age, in the formula for m"
        )
    roles |= {age.name: AN_AGE for age in trees.ages(problem.claim)}
    roles |= dict.fromkeys(hypotheses.defined, "defined")
    return {name: role for name, role in roles.items() if is_own(name)}


class Wording:
    """One case, with its integrals written as R0, A_0 and so on where they are those."""

    def __init__(self, leaf: Leaf) -> None:
        self.leaf, self.normaliser = leaf, leaf.setting.normaliser
        ends = {name: high for name, (_, high) in self.normaliser.supports.items()}
        self.plainly, self.write = Writer("mu", "p", ends), Writer("mu", "p", ends)
        for symbol, meaning in self.normaliser.hypotheses.stand_ins.items():
            self.write.names[Symbol(symbol.name)] = meaning
        reached = leaf.setting.reached
        moments = [
            name for name in _NAMED[:3] if "m" in reached and (name != "A_r" or "r" in reached)
        ]
        for name in (name for name in _NAMED if name in reached or name in moments):
            with self.normaliser.unrecorded(), suppress(Unsupported, Undecided, BudgetError):
                self._name(sympy.Symbol(name), self.normaliser.form(sympy.Symbol(name)))

    def _name(self, symbol: Tree, form: Form) -> None:
        if len(form.terms) == 1:
            (product,) = form.terms
            new = [
                (a, q) for a, q in product if isinstance(a, Integral) and a not in self.write.names
            ]
            if len(new) == 1 and abs(new[0][1]) == 1:
                rest = self.write(form * Form.term((new[0],)) ** -1)
                self.write.names[new[0][0]] = (symbol / rest) ** new[0][1]

    def text(self, said: Remark | Unsupported) -> str:
        return (
            said.text.format(*(typeset(self.write(form)).text for form in said.forms))
            if said.forms
            else said.text
        )

    @property
    def cases(self) -> str:
        """Which case this is, in words; nothing if there is only one."""
        return " and ".join(
            sentence(relation(self.write(form), signs)) for form, signs in self.leaf.cases
        )

    @property
    def hints(self) -> tuple[Tree, ...]:
        """Which case this is, as assumptions."""
        return tuple(relation(self.plainly(form), signs) for form, signs in self.leaf.cases)

    def conditions(self) -> list[str]:
        found = [self.text(remark) for remark in self.leaf.remarks]
        found = [x for x in found if " ≠ " not in x or x.replace(" ≠ ", " > ") not in found]
        for each in self.leaf.conditions:
            tree = self.write(each.form)
            if each.signs == RELATIONS["!="] and tree.is_Mul:
                known = [
                    x for x in tree.args if x.is_number or str(x.as_base_exp()[0]) in _NAMED[:6]
                ]
                tree = tree / sympy.Mul(*known)
            found.insert(0, sentence(relation(tree, each.signs)))
        return found

    def residue(self) -> Tree:
        return self.write.factored(self.leaf.left - self.leaf.right)

    def factor(self, claim: Tree) -> Tree | None:
        """Left side over right side, if that is short and has no integral."""
        left, right = self.leaf.left, self.leaf.right
        with suppress(Unsupported, BudgetError), Budget(BUDGET // 20).in_force():
            if left and right:
                ratio = self.write.factored(self.normaliser.quotient(left, right))
                plain = not ratio.has(sympy.Integral, sympy.Add) and not trees.calls(ratio)
                plain &= not any(side.is_Symbol and ratio.has(side) for side in claim.args)
                return ratio if plain and len(str(ratio)) <= _SIMPLE else None
        return None

    def steps(self, claim: Tree) -> list[Step]:
        normaliser, hypotheses = self.normaliser, self.normaliser.hypotheses
        steps = []
        for entry in dict.fromkeys(normaliser.record):
            if isinstance(entry, Integration):
                steps += self._integration(entry)
            elif isinstance(entry, Differentiation):
                rule = "Lotka's equation differentiated" if entry.implicit else "Leibniz's rule"
                steps.append(
                    Step(rule, _equation(entry.derivative, self.write.factored(entry.result)))
                )
            elif entry in hypotheses.sources:
                steps.append(Step("hypothesis", typeset(hypotheses.sources[entry])))
            else:
                definition = hypotheses.definitions[entry]
                steps.append(Step("definition", _equation(definition.head, definition.body)))
        solved = [
            Step("hypothesis", typeset(each))
            for each in hypotheses.equations
            if each.lhs not in hypotheses.stand_ins
        ]
        stated = any(theory.r in each.args for each in hypotheses.equations)
        if Symbol("r") in normaliser.values and hypotheses.equations and not stated:
            root = self.write(normaliser.known(Symbol("r")))
            solved.append(Step("Lotka's equation has one root", _equation(theory.r, root)))
        if self.leaf.setting.lotka_used:
            solved.append(Step("Lotka's equation", typeset(LOTKA)))
        steps = sorted(dict.fromkeys(solved + steps), key=lambda step: _ORDER.get(step.rule, 3))
        if claim is not None:
            common = self.write.factored(self.leaf.left)
            sides = [side for side in claim.args if typeset(side).text != typeset(common).text]
            shown = {step.equation for step in steps}
            lines = (_equation(side, common) for side in sides)
            steps += [Step("normal form", line) for line in lines if line not in shown]
        return steps

    def _integration(self, entry: Integration) -> list[Step]:
        rules = sorted(entry.rules - {ELEMENTARY} or entry.rules)
        if not rules:
            return []
        high = sympy.oo if entry.high is None else self.write(entry.high)
        body = sympy.factor_terms(self.write(entry.body))
        left = trees.integral(body, sympy.Symbol(entry.variable.name), self.write(entry.low), high)
        right = sympy.factor_terms(self.write(canonical(entry.result)))
        return [] if left == right else [Step(", ".join(rules), _equation(left, right))]


def _equation(left: Tree, right: Tree) -> Typeset:
    return typeset(node(sympy.Eq, left, right))
