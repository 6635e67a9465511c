"""Guesses at a right-hand side, from the prover's normal form. Nothing here is trusted."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import sympy
from sympy.core.cache import clear_cache

from lotka import theory
from lotka.errors import BudgetError, InputError
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.algebra.forms import Unsupported
from lotka.verifier.algebra.operations import Undecided
from lotka.verifier.algebra.printing import stand_in_names
from lotka.verifier.budget import Budget
from lotka.verifier.chains.abridging import with_names
from lotka.verifier.plain_text import typeset
from lotka.verifier.prover.knowledge import Case
from lotka.verifier.prover.proof import BUDGET, CONTRADICTORY, Attempt, Search
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.hypotheses import is_own
from lotka.verifier.statement.parsing import Parsed, parse
from lotka.verifier.statement.relations import NOUGHT, POSITIVE
from lotka.verifier.wording import Wording

_MOST_CASES, _MOST_TERMS = 6, 12

# The names that a result may use. Of two that serve equally well, the earlier is taken.
_NUMBERS = (
    *("R0", "A_0", "A_r", "e0", "b", "P", "Q", "S1", "S2", "GRR"),
    *("e_dagger", "entropy", "gini", "childbearing_variance", "lifespan_variance"),
)
_FUNCTIONS = ("p", "m", "mu", "n", "phi", "d", "e", "v", "c_r")


class NoGuess(Exception):
    """The expression has no normal form. The text says why."""


@dataclass(frozen=True)
class Question:
    """An expression whose value is wanted, or its series up to O(small^order)."""

    start: Any
    assuming: tuple[Any, ...]
    small: Tree | None = None
    order: int = 0

    @cached_property
    def parsed(self) -> Parsed:
        return parse([self.start], self.assuming, claims=False)

    @property
    def typed(self) -> Tree:
        """The expression, with the field's names left in it."""
        return self.parsed.typed[self.parsed.formulas[0]]

    def read(self, answer: Tree) -> Tree | None:
        """An answer in the fixed names, unless it would change how the question is read."""
        with suppress(InputError):
            both = parse([self.start, str(answer)], self.assuming, claims=False)
            alone = self.parsed
            if (both.formulas[0], both.assumptions) == (alone.formulas[0], alone.assumptions):
                return both.formulas[1]
        return None

    def guesses(self) -> Iterator[Tree]:
        """Possible answers, with the most readable first.

        Raises:
            NoGuess: The expression, or a term of its series, could not be worked out.
        """
        if self.small is not None:
            yield from self._series(self.small)
            return
        cases = []
        for leaf in islice(self._leaves(sympy.S.Zero), _MOST_CASES):
            named, plain = self._worded(leaf)
            cases.append((named, sympy.And(*Wording(leaf).hints)))
            yield named
            yield plain
        if len(cases) > 1:
            yield sympy.Piecewise(*cases[:-1], (cases[-1][0], True))

    def _series(self, small: Tree) -> Iterator[Tree]:
        """Takes the leading term of what is left, until that is of the order of the error."""
        named: list[Tree] = []
        plain: list[Tree] = []
        for _ in range(_MOST_TERMS):
            so_far = self.read(without_dummies(sympy.Add(*plain)))
            if so_far is None:
                raise NoGuess("a term of the series cannot be written in the notation")
            leaf = next(self._leaves(so_far))
            if leaf.proved:
                yield from (sympy.Add(*terms, evaluate=False) for terms in (named, plain))
                return
            short, long = self._worded(leaf)
            named.append(short * small**leaf.power)
            plain.append(long * small**leaf.power)
        raise NoGuess("the series is too long")

    def _leaves(self, right: Tree) -> Iterator[Attempt]:
        """The normal forms in each case, with the general cases before the special ones."""
        claim = node(sympy.Eq, self.parsed.formulas[0], right)
        statement = Statement(claim, self.parsed.assumptions, self.small, self.order)
        if statement.ambiguity:
            raise NoGuess(statement.ambiguity)
        search, budget = Search(statement), Budget(BUDGET)
        waiting: list[tuple[Case, ...]] = [()]
        obstacles, worked = [], False
        while waiting:
            with budget.in_force():
                leaf = search.attempt(waiting.pop())
            if leaf.fork:
                signs = sorted(leaf.fork.cases, key=lambda x: (x != NOUGHT, 1 in x))
                waiting += [(*leaf.cases, (leaf.fork.form, each)) for each in signs]
            elif leaf.obstacle:
                obstacles.append(Wording(leaf).text(leaf.obstacle))
            elif not leaf.contradiction:
                worked = True
                yield leaf
        if not worked:
            raise NoGuess(next(iter(obstacles), CONTRADICTORY))

    def _worded(self, leaf: Attempt) -> tuple[Tree, Tree]:
        """The normal form with names for its parts, and without."""
        normaliser, write = leaf.setting.normaliser, Wording(leaf).plainly
        write.names |= stand_in_names(normaliser.hypotheses)
        plain = write(leaf.left)
        meanings = {}
        for name, tree in self._names(leaf, plain):
            facts = normaliser.facts
            with (
                normaliser.unrecorded(),
                suppress(Unsupported, Undecided, BudgetError, RecursionError),
                Budget(BUDGET // 20).in_force(),
            ):
                for age in name.free_symbols - plain.free_symbols if name.is_Function else ():
                    facts = facts.given(normaliser.form(age), POSITIVE)
                with normaliser.within(facts):
                    meaning = write(normaliser.refreshed(normaliser.form(tree)))
                if meaning != name and not meaning.is_Number:
                    meanings[name] = meaning
        named = with_names(plain, meanings)
        if typeset(named).text == typeset(self.typed).text:
            # To give the question back is no answer, so its own names are opened up.
            named = with_names(plain, {x: y for x, y in meanings.items() if not named.has(x)})
        return named, plain

    def _names(self, leaf: Attempt, plain: Tree) -> Iterator[tuple[Tree, Tree]]:
        """The names that bear on the question, each with its meaning in the fixed names."""
        hypotheses = leaf.setting.hypotheses
        own_names = sorted(filter(is_own, hypotheses.defined))
        arity = {x: len(hypotheses.definitions[x].parameters) for x in own_names}
        numbers = [*(x for x in own_names if not arity[x]), *_NUMBERS]
        functions = [*(x for x in own_names if arity[x] == 1), *_FUNCTIONS]
        calls = (*trees.calls(self.typed), *trees.calls(plain))
        ages = {age for call in calls if len(call.args) == 1 for age in call.args}
        ages = {x for x in ages if x.free_symbols <= plain.free_symbols and x != 0}
        ages |= {integral.limits[-1][0] for integral in plain.atoms(sympy.Integral)}
        names = [sympy.Symbol(x) for x in numbers if plain.has(sympy.Integral)]
        names += [sympy.Function(x)(age) for x in functions for age in sympy.ordered(ages)]
        reached = {*leaf.setting.reached}
        foreign = {"m", "n", "r"} - reached - ({"m"} if "r" in reached else set())
        # A coefficient of a series must not depend on the small quantity.
        foreign |= set() if self.small is None else {self.small.name}
        if self.small == theory.r:  # The level of fertility follows r, and GRR with it.
            names = [name for name in names if name != sympy.Symbol("GRR")]
        for name in names:
            tree = self.read(name)
            if tree is not None and foreign.isdisjoint(hypotheses.reach(tree)):
                yield name, tree


def without_dummies(answer: Tree) -> Tree:
    """The answer with an ordinary name for each variable of a `Subs`, so that it reads back."""
    taken = {symbol.name for symbol in answer.atoms(sympy.Symbol) if not symbol.is_Dummy}
    dummies = answer.atoms(sympy.Dummy)
    names = {x: sympy.Symbol(trees.unused_name(x.name, taken)) for x in dummies}
    if names:
        clear_cache()  # SymPy takes the two for equal, and would give the old parts back.
    return answer.xreplace(names)
