"""A statement's names, and a case of the search, in words and in the papers' names."""

from collections.abc import Sequence
from contextlib import suppress

import sympy

from lotka import theory
from lotka.errors import BudgetError
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.algebra.forms import Unsupported, inverse
from lotka.verifier.algebra.operations import Undecided
from lotka.verifier.algebra.printing import Writer, stand_in_names
from lotka.verifier.budget import Budget
from lotka.verifier.plain_text import sentence, typeset
from lotka.verifier.polynomials.atoms import Integral, Term
from lotka.verifier.prover.proof import BUDGET, Attempt
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.hypotheses import Hypotheses, is_own
from lotka.verifier.statement.relations import OPERATORS, Signs
from lotka.verifier.statement.variation import is_derived, moves_an_end, rests_on
from lotka.verifier.verdict import AN_AGE

NAMED = ("R0", "A_0", "A_r", "e0", "b", "P", "Q", "S1", "S2")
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
    """Each of the user's names in the claim and its assumptions, and how it was read."""
    hypotheses, shown = problem.hypotheses, problem.assumptions
    everything = sympy.Tuple(problem.claim, *shown)
    roles = {symbol.name: "a real parameter" for symbol in trees.symbols(everything)}
    roles |= {call.name: "an arbitrary function" for call in trees.calls(everything)}
    for each in shown:
        ages, kind = _ranging(hypotheses, each)
        roles |= {age.name: f"every {kind}, in a hypothesis" for age in ages}
    used = (x for name in hypotheses.defined for x in hypotheses.definitions[name].uses)
    symbols = {symbol.name for symbol in trees.symbols(everything)}
    roles |= {name: "a real parameter" for name in used if name in symbols}
    roles |= {symbol.name: "a real parameter" for symbol in trees.symbols(problem.claim)}
    roles |= {age.name: AN_AGE for age in problem.ages}
    roles |= dict.fromkeys(hypotheses.defined, "defined")
    return {name: role for name, role in roles.items() if is_own(name)}


def _ranging(hypotheses: Hypotheses, assumption: Tree) -> tuple[Sequence[Tree], str]:
    """The names for every value of which an assumption is taken to hold, and over what they range.

    A formula, or the sign of a function of the user's, is used at negative arguments too.
    """
    if assumption in hypotheses.of_fertile_ages:
        return hypotheses.ages(assumption), "fertile age"
    if assumption in hypotheses.relations:
        function, _ = hypotheses.signs_of_functions.get(assumption, ("mu", None))
        return hypotheses.ages(assumption), "value" if is_own(function) else "age"
    name = next(name for name, source in hypotheses.sources.items() if source == assumption)
    fertile = name == "m" and not hypotheses.like_fertility
    definition = hypotheses.definitions[name]
    may_lack_one = is_own(name) and definition.body.has(sympy.Pow, sympy.log, sympy.gamma)
    kind = "value for which it has a meaning" if may_lack_one else "value"
    if hypotheses.divisors.get(name) or (may_lack_one and name in hypotheses.continuous):
        kind = "value for which it can be solved"
    return definition.parameters, "fertile age" if fertile else kind


def second_roles_of(problem: Statement) -> list[str]:
    """The names that mean every age in one hypothesis, and something else in another place."""
    roles = roles_of(problem)
    ranges = [(each, *_ranging(problem.hypotheses, each)) for each in problem.assumptions]
    uses = [(age, kind, each) for each, ages, kind in ranges for age in ages]
    twofold = {x for x, kind, _ in uses if roles.get(x.name) != f"every {kind}, in a hypothesis"}
    return [f"{x} as every {kind} in {sentence(each)}" for x, kind, each in uses if x in twofold]


def variations_of(problem: Statement) -> list[str]:
    """What varies with each parameter that is varied, and what stays fixed."""
    hypotheses, found = problem.hypotheses, []
    for body, symbol in problem.varied:
        follows = ", and r follows it" * problem.moves_r(body, symbol)
        if follows or symbol.name in hypotheses.reach(
            trees.substitute(body, {symbol: sympy.S.One})
        ):
            found.append(f"{symbol.name} as varying in definitions too{follows}; all else is fixed")
        elif not is_own(symbol.name) or _is_compared(hypotheses, symbol):
            found.append(f"{symbol.name} as varying alone; all else is fixed")
        if moves_an_end(hypotheses, body, symbol):
            found.append(f"any derivative by {symbol.name} as taken from within the fertile ages")
        moved = (x for x in hypotheses.equations if symbol.name in rests_on(hypotheses, x))
        for equation in (x for x in moved if x in problem.assumptions and not hypotheses.ages(x)):
            found.append(f"{sentence(equation)} as holding at one value of {symbol.name} alone")
        for name in sorted(x for x in hypotheses.solved if not is_own(x)):
            if symbol.name in hypotheses.reach(hypotheses.definitions[name].body):
                source = sentence(hypotheses.sources[name])
                found.append(f"{name} as what follows {symbol.name} in {source}")
        if "p" in hypotheses.formulas and symbol.name in hypotheses.reach(theory.p(0)):
            found.append(f"p as keeping its formula as {symbol.name} varies, even if p(0) changes")
        if is_derived(hypotheses, symbol):
            point = sentence(hypotheses.sources[symbol.name])
            found.append(f"{symbol.name} as varying alone, from the point at which {point}")
    # The level of a formula stays as it is, as does the start of a differential equation.
    starts = hypotheses.stand_ins.values()
    if problem.varied or problem.small is not None:
        found += [f"{sentence(start)} as fixed while anything varies" for start in starts]
    if problem.small == theory.r:
        found.append("r as tending to 0, while fertility keeps its shape and changes its level")
    elif problem.small is not None:
        found.append(f"{problem.small.name} as tending to 0, while all else is fixed")
    return list(dict.fromkeys(found))


def _is_compared(hypotheses: Hypotheses, symbol: Tree) -> bool:
    """Whether a relation sets a parameter beside other names, which might be thought to follow."""
    reached = map(hypotheses.reach, hypotheses.relations)
    return any(symbol.name in names and len(names) > 1 for names in reached)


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
        self.plainly = Writer(self.normaliser.supports)
        self.write = Writer(self.normaliser.supports, stand_in_names(self.normaliser.hypotheses))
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
