"""A statement's names, and a case of the search, in words and in the papers' names."""

from contextlib import suppress

import sympy

from lotka import theory
from lotka.errors import BudgetError
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.algebra.forms import Unsupported, inverse
from lotka.verifier.algebra.operations import Undecided
from lotka.verifier.algebra.printing import Writer
from lotka.verifier.budget import Budget
from lotka.verifier.plain_text import sentence, typeset
from lotka.verifier.polynomials.atoms import Integral, Parameter, Term
from lotka.verifier.prover.proof import BUDGET, Attempt
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.hypotheses import is_own
from lotka.verifier.statement.relations import RELATIONS, Signs
from lotka.verifier.statement.variation import is_derived
from lotka.verifier.verdict import AN_AGE

NAMED = ("R0", "A_0", "A_r", "e0", "b", "P", "Q", "S1", "S2")
OPERATORS = {signs: operator for operator, signs in RELATIONS.items()}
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
        left, sympy.expand_mul(left - tree, deep=False), OPERATORS[signs], evaluate=False
    )
    return node(found.reversed.func, found.rhs, found.lhs) if left.is_number else found


def as_condition(sign: Tree) -> Tree:
    """A relation, written so that among assumptions it only picks values, and defines no name."""
    if sign.rel_op == "==" and any(x.is_Symbol and is_own(x.name) for x in sign.args):
        return node(sympy.Eq, trees.minus(*sign.args), sympy.S.Zero)
    return sign


def roles_of(problem: Statement) -> dict[str, str]:
    """Each name of the user's own, and how it was read."""
    hypotheses = problem.hypotheses
    everything = sympy.Tuple(problem.claim, *problem.assumptions)
    roles = {symbol.name: "a real parameter" for symbol in trees.symbols(everything)}
    roles |= {call.name: "an arbitrary function" for call in trees.calls(everything)}
    for each in problem.assumptions:
        general = each in hypotheses.relations or not any(
            side.is_Symbol and side.name in hypotheses.defined for side in each.args
        )
        # A formula, or the sign of a function, is used at negative arguments too.
        of_values = each not in hypotheses.relations or each in hypotheses.signs_of_functions
        role = f"every {'value' if of_values else 'age'}, in a hypothesis"
        roles |= {age.name: role for age in hypotheses.ages(each) if general}
        fertile = hypotheses.ages(each) if each in hypotheses.of_fertile_ages else ()
        roles |= {age.name: "every fertile age, in a hypothesis" for age in fertile}
    used = (name for each in hypotheses.formulas.values() for name in each.uses)
    symbols = {symbol.name for symbol in trees.symbols(everything)}
    roles |= {name: "a real parameter" for name in used if name in symbols}
    if "m" in hypotheses.formulas and not (hypotheses.like_fertility or hypotheses.covering):
        roles[hypotheses.formulas["m"].parameters[0].name] = (
            "every fertile age, in the formula for m"
        )
    roles |= {age.name: AN_AGE for age in problem.ages}
    roles |= dict.fromkeys(hypotheses.defined, "defined")
    return {name: role for name, role in roles.items() if is_own(name)}


def variations_of(problem: Statement) -> list[str]:
    """What varies with each parameter that is varied, and over what a hypothesis ranges."""
    hypotheses, found = problem.hypotheses, []
    for body, symbol in problem.varied:
        if symbol.name in hypotheses.reach(trees.substitute(body, {symbol: sympy.S.One})):
            follows = ", and r follows it" * problem.moves_r(body, symbol)
            found.append(f"{symbol.name} as varying in definitions too{follows}; all else is fixed")
        if is_derived(hypotheses, symbol):
            point = sentence(hypotheses.sources[symbol.name])
            found.append(f"{symbol.name} as varying alone, from the point at which {point}")
    # A name that means the fertile ages in one hypothesis may mean all ages in another.
    fertile = [y for x, y in hypotheses.sources.items() if x == "m"] + [*hypotheses.of_fertile_ages]
    shared = {age for each in fertile for age in hypotheses.ages(each)}
    for name, formula in hypotheses.formulas.items():
        if name != "m":
            source = sentence(hypotheses.sources[name])
            found += [f"{x} as every value in {source}" for x in formula.parameters if x in shared]
    for relation in hypotheses.relations:
        name = hypotheses.signs_of_functions.get(relation, ("m",))[0]
        kind = (
            "fertile age"
            if relation in hypotheses.of_fertile_ages
            else "value"
            if is_own(name)
            else "age"
        )
        ages = (
            x
            for x in hypotheses.ages(relation)
            if kind == "value"
            or x in trees.symbols(problem.claim)
            or (kind == "age" and x in shared)
        )
        found += [f"{age} as every {kind} in {sentence(relation)}" for age in ages]
    # The value from which a differential equation is solved stays as it is.
    starts = (x for x in hypotheses.stand_ins.values() if x.is_Function)
    if problem.varied or problem.small is not None:
        found += [f"{sentence(start)} as fixed while anything varies" for start in starts]
    if problem.small == theory.r:
        found.append("r as tending to 0, while fertility keeps its shape and changes its level")
    elif problem.small is not None:
        found.append(f"{problem.small.name} as tending to 0, while all else is fixed")
    return list(dict.fromkeys(found))


def name_integral(write: Writer, name: str, form: Term) -> None:
    """Lets a writer use a quantity's name for the one integral in it that has no name yet."""
    if len(form.products) == 1:
        (product,) = form.products
        new = [(a, q) for a, q in product if isinstance(a, Integral) and a not in write.names]
        if len(new) == 1 and abs(new[0][1]) == 1:
            rest = write(form * Term.product(inverse((new[0],))))
            write.names[new[0][0]] = (sympy.Symbol(name) / rest) ** new[0][1]


class Wording:
    """One case, with its integrals written as R0, A_0 and so on where they are those."""

    def __init__(self, leaf: Attempt) -> None:
        self.leaf, self.normaliser = leaf, leaf.setting.normaliser
        ends = {name: high for name, (_, high) in self.normaliser.supports.items()}
        self.plainly, self.write = Writer("mu", "p", ends), Writer("mu", "p", ends)
        for symbol, meaning in self.normaliser.hypotheses.stand_ins.items():
            self.write.names[Parameter(symbol.name)] = meaning
        reached = leaf.setting.reached
        moments = [
            name for name in NAMED[:3] if "m" in reached and (name != "A_r" or "r" in reached)
        ]
        for name in (name for name in NAMED if name in reached or name in moments):
            with self.normaliser.unrecorded(), suppress(Unsupported, Undecided, BudgetError):
                name_integral(self.write, name, self.normaliser.form(sympy.Symbol(name)))

    def text(self, said: Unsupported) -> str:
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
