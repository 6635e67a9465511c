"""What is claimed: the conclusion, the premises, and what varies with what."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from lotka import theory
from lotka.errors import InputError
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.plain_text import typeset
from lotka.verifier.statement import variation
from lotka.verifier.statement.hypotheses import Hypotheses, check_names, is_own
from lotka.verifier.statement.limits import changes_with, is_limit, require_none_left

MAX_ORDER = 6
_ZERO, _A = sympy.S.Zero, theory.a

LOTKA = theory.equation("eol", "lotka")
INTEGRANDS = {
    "e0": theory.p(_A),
    "b": trees.times(node(sympy.exp, trees.times(-_A, theory.r)), theory.p(_A)),
    "P": theory.n(_A),
}
"""The integrals to infinity that are always assumed to converge, by the name that each defines."""

FERTILE_AGES = (node(sympy.Ge, theory.alpha, _ZERO), node(sympy.Gt, theory.beta, theory.alpha))
POSITIVE_NAMES = ("R0", "A_0", "A_r", "e0", "b", "P")


def is_positive(tree: Tree) -> Tree:
    return node(sympy.Gt, tree, _ZERO)


def is_not_negative(tree: Tree) -> Tree:
    return node(sympy.Ge, tree, _ZERO)


SCHEDULE_SIGNS = (
    *(schedule(_A) for schedule in (theory.m, theory.n, theory.mu, theory.p)),
    trees.minus(sympy.S.One, theory.p(_A)),
)
"""What is not negative at any age."""


@dataclass(frozen=True)
class Statement:
    """A claim and its assumptions, read once.

    Attributes:
        claim: The conclusion.
        assumptions: The user's equations and inequalities. Their order does not matter.
        small: If there is one, the sides need agree only up to O(small^order) as it tends to 0.
        order: That power.
        in_order: Whether the assumptions have been put in the order in which to read them.
    """

    claim: Tree
    assumptions: tuple[Tree, ...] = ()
    small: Tree | None = None
    order: int = 0
    in_order: bool = False

    @staticmethod
    def of(claim: Tree, assumptions: tuple[Tree, ...]) -> Statement:
        """The statement of a claim, one of whose sides may have a term such as O(r^2)."""
        if not isinstance(claim, Relational) or claim.rel_op == "!=":
            raise InputError(
                "A claim is an equation, LEFT = RIGHT, an inequality, or a chain of those; "
                f"{typeset(claim)} is not."
            )
        if claim.rel_op == "==":
            for side, other in (claim.args, claim.args[::-1]):
                if is_limit(side, _ZERO):
                    return _limit_at_zero(side, other, assumptions)
        require_none_left(claim)
        orders = [call for call in trees.calls(claim) if call.name == "O"]
        if not orders or "O" in Hypotheses.read(assumptions).defined:
            return Statement(claim, assumptions)
        if claim.rel_op != "==":
            raise InputError("The order of an error may stand in an equation, but no inequality.")
        terms = [sympy.Add.make_args(side) for side in claim.args]
        small, order = orders[0].args[0].as_base_exp()
        simple = len(orders[0].args) == 1 and small.is_Symbol and order in range(1, MAX_ORDER + 1)
        if len(orders) > 1 or not simple or not any(orders[0] in side for side in terms):
            raise InputError(
                "Write the order of an error as one term of its own, as in log(R0) = r*A_0 + "
                f"O(r^2), with a power from 1 to {MAX_ORDER}."
            )
        sides = (trees.add(*(x for x in side if x != orders[0])) for side in terms)
        return Statement(node(claim.func, *sides), assumptions, small, int(order))

    @cached_property
    def hypotheses(self) -> Hypotheses:
        """The assumptions, as definitions and as relations."""
        return Hypotheses.read(self.assumptions, self.in_order)

    @cached_property
    def ambiguity(self) -> str:
        """Why the statement does not say what varies with what; nothing, if it does.

        Raises:
            InputError: A name is used in two ways, or is varied in a way that has two meanings.
        """
        check_names(self.claim, *self.assumptions)
        variation.check_bound_names(self.hypotheses, sympy.Tuple(self.claim, *self.assumptions))
        doubts = [variation.doubt(self.hypotheses, *pair) for pair in self.varied]
        if self.small is not None:
            doubts.append(variation.doubt_if_small(self.hypotheses, self.claim, self.small))
        return next(filter(None, doubts), "")

    @cached_property
    def varied(self) -> list[tuple[Tree, Tree]]:
        """Each expression that a derivative or a substitution varies, with the parameter."""
        hypotheses = self.hypotheses
        places = [(self.claim, ()), *((x, hypotheses.ages(x)) for x in hypotheses.relations)]
        own = (hypotheses.definitions[name] for name in hypotheses.defined)
        places += [(definition.body, definition.parameters) for definition in own]
        return [pair for tree, bound in places for pair in trees.varied_in(tree, bound)]

    def moves_r(self, body: Tree, symbol: Tree) -> bool:
        """Whether r, which the body uses, follows a parameter by Lotka's equation."""
        return variation.moves_r(self.hypotheses, body, symbol)

    @cached_property
    def ages(self) -> list[Tree]:
        """The names in the claim that are ages, and so are at least 0.

        The user's own functions may be of a time that a hypothesis puts in the past.
        """
        hypotheses = self.hypotheses
        standard = {
            x for call in trees.calls(self.claim) if not is_own(call.name) for x in call.args
        }
        orders = [x for x in hypotheses.relations if x.rel_op not in ("==", "!=")]
        past = {x.lts for x in orders if x.gts.is_Rational and x.gts <= 0}
        named = hypotheses.ages(self.claim)
        if self.claim.rel_op != "==":  # An identity holds as well for a limit that is negative.
            named += [x for x in _limits_of_ages(self.claim) if x not in named]
        found = (x for x in named if x.name not in hypotheses.defined)
        return [age for age in found if age in standard or age not in past]

    @cached_property
    def premises(self) -> frozenset[Tree]:
        """The relations that a proof may use: the user's, and those that every model meets."""
        positive = [sympy.Symbol(name) for name in POSITIVE_NAMES]
        positive += [x for x, meaning in self.hypotheses.stand_ins.items() if meaning in positive]
        standing = [*FERTILE_AGES, LOTKA, *map(is_positive, positive)]
        standing += map(is_not_negative, (*SCHEDULE_SIGNS, *self.ages))
        return frozenset([*self.hypotheses.relations, *standing])

    @cached_property
    def pairs_of_one_sign(self) -> list[tuple[Tree, Tree]]:
        """Quantities that have the sign of r, or of r − k for a rate k in a hypothesis.

        Lotka's integral and 1/b fall as their rate rises, and so does the mean age of mothers.
        """
        hypotheses, r = self.hypotheses, theory.r
        reached = {*hypotheses.reach(self.claim, *hypotheses.relations)}
        pairs = [(r, theory.R0 - 1)] if {"m", "r"} & reached else []
        pairs += [(r, theory.b * theory.e0 - 1)] * ("b" in reached)
        pairs += [(r, theory.A_0 - theory.A_r)] * ("A_r" in reached)
        on_rates = (x for x in hypotheses.relations if x.rel_op == "==" or x.has(sympy.Integral))
        for rate in trees.symbols(sympy.Tuple(*on_rates)):
            if is_own(rate.name) and rate.name not in hypotheses.defined and "m" in reached:
                pairs.append((r - rate, trees.substitute(LOTKA.lhs, {r: rate}) - 1))
        return pairs

    @property
    def fertile_functions(self) -> list[str]:
        """The functions without a formula that are 0 outside the fertile ages."""
        if "m" not in self.hypotheses.defined:
            return ["m"]
        return [self.hypotheses.like_fertility] if self.hypotheses.like_fertility else []

    def leans_on_survivors(self, relations: list[Tree]) -> bool:
        """Whether p > 0 does more here than give a meaning to 1/p, log p and powers of p."""
        hypotheses = self.hypotheses
        if "p" in hypotheses.defined:
            return False
        own = {name: hypotheses.definitions[name] for name in hypotheses.defined if is_own(name)}
        used = hypotheses.reach(self.claim, *relations)
        solved = [hypotheses.sources[x] for x in hypotheses.solved if x in used and is_own(x)]
        if any(_has_survival(trees.unfold(relation, own)) for relation in relations):
            return True
        return any(map(_has_survival, solved)) or _is_delicate(trees.unfold(self.claim, own))


def _limit_at_zero(limit: Tree, value: Tree, assumptions: tuple[Tree, ...]) -> Statement:
    """That the limit is reached with an error of the first order, as it is if all is smooth."""
    body, small, _ = limit.args
    claim = node(sympy.Eq, body, value)
    require_none_left(claim)
    if value in (sympy.oo, -sympy.oo):
        raise InputError("There is no rule for an infinite limit. Claim that its reciprocal is 0.")
    if changes_with(small, value, Hypotheses.read(assumptions)):
        raise InputError(f"{typeset(value)} changes with {small.name}, so it is no limit.")
    return Statement(claim, assumptions, small, 1)


def _limits_of_ages(claim: Tree) -> list[Tree]:
    """The user's names that stand alone as a limit of an integral over the ages of a schedule."""
    found: list[Tree] = []
    for part, bound in trees.free_nodes(claim):
        if isinstance(part, sympy.Integral):
            body, variable, *limits = trees.outermost(part)
            if any(not is_own(x.name) and variable in x.args for x in trees.calls(body)):
                found += [x for x in limits if x.is_Symbol and is_own(x.name) and x not in bound]
    return list(dict.fromkeys(found))


def _has_survival(tree: Tree) -> bool:
    calls = tree.atoms(AppliedUndef)
    return any(call.name in ("p", "c_r", "c_0") and call.args != (0,) for call in calls)


def _sums(tree: Tree) -> list[Tree]:
    """The sums among the factors of a product."""
    if tree.is_Mul or tree.is_Pow:
        return [each for part in tree.args for each in _sums(part)]
    return [tree] if tree.is_Add else []


def _is_delicate(tree: Tree) -> bool:
    """Whether survival stands where the value might jump as survival falls to 0."""
    if isinstance(tree, AppliedUndef):
        return any(map(_has_survival, tree.args))
    if (tree.is_Pow and not (tree.exp.is_Integer and tree.exp > 0)) or isinstance(tree, sympy.log):
        base, *exponent = tree.args
        return _is_delicate(base) or any(map(_has_survival, (*_sums(base), *exponent)))
    if isinstance(tree, sympy.Piecewise):
        return any(_is_delicate(x.expr) or _has_survival(x.cond) for x in tree.args)
    if isinstance(tree, sympy.Function) and not isinstance(tree, sympy.Abs):
        return _has_survival(tree)
    return any(map(_is_delicate, tree.args))
