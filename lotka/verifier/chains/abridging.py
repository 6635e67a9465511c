"""Short ways to write an expression with named quantities. They are guesses, to be proved."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy

from lotka.notation import trees
from lotka.notation.trees import Tree

_KEPT_AT_EACH_TURN, _MOST_NAMES = 3, 6
_LONGEST_TO_REARRANGE = 250
_COST_OF_AN_INTEGRAL = 12


class _Draft(NamedTuple):
    """An expression, and what each name that it does not use yet stands for."""

    expression: Tree
    meanings: Mapping[Tree, Tree]


def length(expression: Tree) -> int:
    """The number of parts in an expression. An integral counts as many."""
    return sum(
        _COST_OF_AN_INTEGRAL if isinstance(part, sympy.Integral | sympy.Dummy) else 1
        for part in sympy.preorder_traversal(expression)
        if not part.is_Mul
    )


def with_names(expression: Tree, meanings: Mapping[Tree, Tree]) -> Tree:
    """The shortest form that was found, given what each name, such as R0 or e(x), stands for."""
    everything = sympy.Tuple(expression, *meanings.values())
    integrals = sympy.ordered(everything.atoms(sympy.Integral))
    unknowns = {integral: sympy.Dummy(f"I{n}") for n, integral in enumerate(integrals)}
    first = _Draft(
        _rearranged(expression.xreplace(unknowns)),
        {name: meaning.xreplace(unknowns) for name, meaning in meanings.items()},
    )
    found, drafts = [first], [first]
    for _ in range(_MOST_NAMES):
        longer = {x.expression: x for draft in drafts for x in _with_one_more_name(draft)}
        drafts = sorted(longer.values(), key=lambda x: length(x.expression))[:_KEPT_AT_EACH_TURN]
        found += drafts
    integral_of = {unknown: integral for integral, unknown in unknowns.items()}

    def finished(draft: _Draft) -> Tree:
        factors = {x: y.xreplace(integral_of) for x, y in draft.meanings.items() if x.is_Function}
        return _rearranged(_with_factors(draft.expression.xreplace(integral_of), factors))

    best = sorted(found, key=lambda x: length(x.expression))[:_KEPT_AT_EACH_TURN]
    return min(map(finished, best), key=length)


def _with_one_more_name(draft: _Draft) -> Iterator[_Draft]:
    """Solves the meaning of a name for one integral that is linear in it, in each possible way."""
    for name, meaning in draft.meanings.items():
        shared = meaning.atoms(sympy.Dummy) & draft.expression.atoms(sympy.Dummy)
        for unknown in sympy.ordered(shared):
            equation = sympy.numer(sympy.together(meaning - name))
            slope = equation.diff(unknown)
            if slope != 0 and not slope.has(unknown):
                value = {unknown: -equation.xreplace({unknown: sympy.S.Zero}) / slope}
                others = {x: y.xreplace(value) for x, y in draft.meanings.items() if x != name}
                yield _Draft(_rearranged(draft.expression.xreplace(value)), others)


def _rearranged(expression: Tree) -> Tree:
    """The expression as it is, multiplied out or in factors, whichever is shortest."""
    if length(expression) > _LONGEST_TO_REARRANGE or expression.has(sympy.Piecewise):
        return expression
    # SymPy would take exp(-r*x) for a power of 1/exp(r*x), and multiply it out.
    kinds = sympy.Function, sympy.Derivative, sympy.Subs, sympy.Integral
    hidden = {
        x: sympy.Dummy(f"f{n}") for n, x in enumerate(sympy.ordered(expression.atoms(*kinds)))
    }
    factored = sympy.factor(expression.xreplace(hidden))
    expanded = sympy.expand(factored, power_exp=False, power_base=False)
    shown = {unknown: part for part, unknown in hidden.items()}
    forms = (expression, factored, expanded, sympy.factor_terms(expanded))
    best = min((sympy.powsimp(x.xreplace(shown), combine="exp") for x in forms), key=length)
    sums = [factor for factor in best.args if factor.is_Add] if best.is_Mul else []
    turned = (sympy.Mul(-total, *sympy.Mul.make_args(-best / total)) for total in sums)
    return min((best, *turned), key=lambda x: (length(x), x.could_extract_minus_sign()))


def _with_factors(expression: Tree, meanings: Mapping[Tree, Tree]) -> Tree:
    """Takes functions such as phi(a) out of products, wherever that makes them shorter."""
    if isinstance(expression, sympy.Integral):
        body, variable, low, high = trees.outermost(expression)
        constant, body = _with_factors(body, meanings).as_independent(variable, as_Add=False)
        if constant != 1:
            return constant * trees.integral(body, variable, low, high)
        expression = trees.integral(body, variable, low, high)
    elif expression.is_Add:
        return sympy.Add(*(_with_factors(term, meanings) for term in expression.args))
    elif not (expression.is_Mul or expression.is_Pow or expression.is_Function):
        return expression
    while True:
        rewritten = (
            _divided(expression, meaning**power) * name**power
            for name, meaning in meanings.items()
            if name.free_symbols <= expression.free_symbols
            for power in (1, -1)
        )
        shortest = min((expression, *rewritten), key=length)
        if shortest is expression:
            break
        expression = shortest
    if expression.is_Mul:
        return sympy.Mul(*(_with_factors(factor, meanings) for factor in expression.args))
    return expression


def _divided(product: Tree, factor: Tree) -> Tree:
    quotient = sympy.powsimp(product / factor, combine="exp")
    exponentials = (x for x in sympy.Mul.make_args(quotient) if isinstance(x, sympy.exp))
    return quotient.xreplace({x: sympy.exp(sympy.expand_mul(x.exp)) for x in exponentials})
