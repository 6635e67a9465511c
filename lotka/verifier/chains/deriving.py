"""Finds a right-hand side: guesses one, and gives it only if the verifier proves it."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy

from lotka.errors import BudgetError, InputError
from lotka.notation import reading
from lotka.notation.arguments import assumptions_in
from lotka.notation.bridge import as_tree, renaming
from lotka.verifier.chains.chain import Derivation
from lotka.verifier.chains.guessing import NoGuess, Question, without_dummies
from lotka.verifier.plain_text import typeset
from lotka.verifier.prover.proof import OUT_OF_WORK
from lotka.verifier.statement.parsing import parse

_DEFAULT_ORDER = 2


def derive(
    expression: Any,
    assuming: Any = (),
    *,
    small: Any = None,
    order: int | None = None,
    notation: Mapping[str, str] | None = None,
) -> Derivation:
    """Works out a derivative, an integral or a series for every p, m and n, with a proof.

    Args:
        expression: What to work out, in the papers' notation, as LaTeX or as SymPy.
        assuming: Hypotheses and definitions, as in `verify`.
        small: For a series, the name of the quantity that tends to 0.
        order: For a series, the power of `small` in its error, from 1 to 6. It is 2 by default.
        notation: New names for your symbols, as in `verify`. The result uses the new names.

    Returns:
        A `Derivation` whose links are all proved, and whose `result` is the answer as SymPy.
        If nothing could be proved, it is false, its `result` is None, and its title says why.

    Raises:
        InputError: Something cannot be read, or `order` is given without `small`.

    >>> derive("Derivative(r, k)", assuming=["m(a) = k*f(a)"]).result
    1/(A_r*k)
    >>> derive("log(R0)", small="r", order=3).result
    A_0*r - childbearing_variance*r**2/2
    """
    if small is None and order is not None:
        raise InputError("An order belongs to a series. Name the small quantity too, as small='r'.")
    start, assumptions = expression, assumptions_in(assuming)
    if renaming(notation):
        parsed = parse([expression], assumptions, None, notation, claims=False)
        # The answer is found in the new names, which must not be renamed a second time.
        start = parsed.typed[parsed.formulas[0]]
        assumptions = tuple(parsed.typed.get(x, x) for x in parsed.assumptions)
    question = Question(start, assumptions)
    if small is not None:
        small = reading.expression(as_tree(small, notation))
        question = Question(start, assumptions, small, _DEFAULT_ORDER if order is None else order)
        _answered(question, sympy.S.Zero)  # This refuses a bad name or order before any work.
    reason = "the answer cannot be written in the notation"
    try:
        for derivation in _candidates(question):
            if derivation:
                return derivation
            verdict = derivation.links[-1].verdict
            reason = f"the answer that was found is not confirmed ({verdict and verdict.reason})"
    except NoGuess as obstacle:
        reason = str(obstacle)
    except (BudgetError, RecursionError):
        reason = OUT_OF_WORK
    return Derivation(f"No result was proved: {reason}", start, assumptions)


def _candidates(question: Question) -> Iterator[Derivation]:
    tried = set()
    for guess in map(without_dummies, question.guesses()):
        if guess not in tried and question.read(guess) is not None:
            tried.add(guess)
            yield _answered(question, guess)


def _answered(question: Question, answer: Any) -> Derivation:
    """The derivation that leads to this answer, not yet checked."""
    start, small, text = question.start, question.small, typeset(question.typed).text
    if small is None:
        begun = Derivation(f"Working out {text}", start, question.assuming)
        return begun.step(answer, "by the definitions and the rules of calculus")
    begun = Derivation(f"The series of {text} in {small}", start, question.assuming)
    return begun.approximately(answer, "by Taylor's theorem", small=small, order=question.order)
