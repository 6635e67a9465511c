"""The other senses that a statement has if the sides of some of its equations are exchanged.

An equation defines what stands alone on its left, so f(y) = y gives a function, while y = f(y) is
a condition on a number. A claim that holds in one of these senses is not refuted in another.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice

from lotka.errors import InputError
from lotka.notation import trees
from lotka.notation.trees import Tree
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.hypotheses import spelled, turned

_MOST_SENSES = 7


def other_senses(statement: Statement) -> Iterator[tuple[Statement, list[Tree]]]:
    """A few of those statements, each with the equations that were turned round to make it."""
    equations = [x for x in statement.assumptions if x.rel_op == "=="]
    arguments = {age for x in statement.assumptions for age in trees.ages(x)}
    as_given = _reading(statement)
    doubtful = [
        x
        for x in equations
        if (x.lhs.is_Symbol and not arguments.isdisjoint(trees.symbols(x)))
        or _reading(_turning(statement, [x])) not in (as_given, None)
    ]
    # A number on the left is the likeliest to have been meant otherwise, if it equals a function.
    doubtful.sort(key=lambda x: (not (x.lhs.is_Symbol and trees.calls(x)), spelled(x)))
    choices = (x for size in range(len(doubtful)) for x in combinations(doubtful, size + 1))
    for chosen in islice(choices, _MOST_SENSES):
        if _reading(other := _turning(statement, chosen)) not in (as_given, None):
            yield other, list(map(turned, chosen))


def _turning(statement: Statement, chosen: Collection[Tree]) -> Statement:
    assumptions = tuple(turned(x) if x in chosen else x for x in statement.assumptions)
    return replace(statement, assumptions=assumptions)


def _reading(statement: Statement) -> object:
    """Which assumption defines each name, and its ages; or None, if it cannot be read."""
    with suppress(InputError):
        hypotheses, given = statement.hypotheses, statement.assumptions
        places = {name: given.index(source) for name, source in hypotheses.sources.items()}
        return places, [{*hypotheses.ages(x)} for x in given]
    return None
