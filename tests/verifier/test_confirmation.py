"""A counterexample meets its hypotheses exactly, and not only to the digits."""

import sympy

from lotka.verifier.budget import Budget
from lotka.verifier.refuter.confirmation import meets_its_equations
from lotka.verifier.refuter.counterexamples import invent
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import parse


def test_an_equation_that_holds_only_to_forty_digits_is_not_met():
    parsed = parse(["k = 0"], ["3*k + 1 = exp(1)"])
    case = invent(Statement(*parsed.formulas, parsed.assumptions), 0, Budget(100_000))
    assert case.solved
    assert meets_its_equations(case)
    case.values[sympy.Symbol("k")] += sympy.Rational(1, 10**40)
    assert not meets_its_equations(case)
