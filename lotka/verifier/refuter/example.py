"""One concrete case: a model, formulas for the arbitrary functions, and values for the numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import sympy
from sympy.core.function import AppliedUndef

from lotka import theory
from lotka.errors import BudgetError
from lotka.notation import trees
from lotka.notation.trees import Definition, Tree
from lotka.numerics.value import Value
from lotka.verifier.plain_text import typeset
from lotka.verifier.statement.hypotheses import SCHEDULES, Hypotheses
from lotka.verifier.statement.named_series import MOST_TERMS, closed_form
from lotka.verifier.statement.relations import Signs
from lotka.verifier.statement.variation import moves_r

if TYPE_CHECKING:
    from lotka.model.numerical import Model

AGE = sympy.Symbol("the age")  # No text can spell this name, so no user has defined it.
_MOST_NODES, _MOST_DIGITS = 1500, 4000
_REAL_EVERYWHERE = (sympy.exp, sympy.sin, sympy.cos, sympy.Abs, sympy.sign, sympy.Piecewise)
_NEVER_EXPANDED = (*_REAL_EVERYWHERE, sympy.log, sympy.Heaviside, AppliedUndef)


class Unsuitable(Exception):
    """This attempt gave no case that is known to meet the hypotheses."""


@dataclass
class Example:
    """A case in the making: hypotheses that leave only numbers open, and values for those.

    The equations in `solved` hold by construction and to the digits, but are not yet proved.
    """

    hypotheses: Hypotheses
    values: dict[Tree, Tree]
    invented: list[Definition]
    solved: list[Tree] = field(default_factory=list)
    digits: int = 15
    _model: Model | None = None

    def at_digits(self, digits: int) -> Example:
        return replace(self, digits=digits, _model=None)

    @cached_property
    def _schedules_used(self) -> dict[str, set[str]]:
        definitions = self.hypotheses.definitions
        return {name: {*trees.reach([name], definitions)} & {*SCHEDULES} for name in definitions}

    def concrete(self, tree: Tree, keeping: Sequence[str] = ()) -> Tree:
        """An expression with all that the model does not know written out."""
        foreign = {name for name in self.hypotheses.defined if name not in keeping}
        foreign |= {name for name, used in self._schedules_used.items() if used & foreign}
        definitions = {name: plain_definition(name, self.hypotheses) for name in foreign}
        tree = trees.unfold(written_out(tree, self.hypotheses), definitions)
        while found := [symbol for symbol in trees.symbols(tree) if symbol in self.values]:
            values = {symbol: trees.unfold(self.values[symbol], definitions) for symbol in found}
            tree = trees.substitute(tree, values)
        return _without_sums(tree) if tree.has(sympy.Sum) else tree

    def shown(self, name: str, keeping: Sequence[str]) -> tuple[str, str]:
        """A function's name with its arguments, and its formula, as text."""
        definition = self.hypotheses.formulas[name]
        ages = trees.new_variables("a", len(definition.parameters))
        body = evaluated(self.concrete(definition.at(*ages), keeping))
        return typeset(sympy.Function(name)(*ages)).text, typeset(body).text

    def formula(self, name: str) -> Tree | None:
        """A schedule as a plain formula in a, if it is one."""
        if name not in self.hypotheses.formulas:
            return None
        tree = self.concrete(self.hypotheses.formulas[name].at(AGE))
        if trees.symbols(tree) not in ([], [AGE]) or trees.calls(tree):
            return None
        if not all(evaluated(x.function).is_polynomial() for x in tree.atoms(sympy.Integral)):
            return None
        return evaluated(trees.substitute(tree, {AGE: theory.a})).doit()

    @property
    def schedules(self) -> dict[str, object]:
        """The arguments of the model."""
        names = {"hazard": "mu", "survival": "p", "fertility": "m", "population": "n"}
        formulas = {key: self.formula(name) for key, name in names.items()}
        ends = [self.concrete(end) for end in (theory.alpha, theory.beta)]
        if any(map(trees.names, ends)):
            raise Unsuitable
        found: dict[str, object] = {
            key: typeset(x).text for key, x in formulas.items() if x is not None
        }
        return found | {"fertile_ages": tuple(typeset(evaluated(end)).text for end in ends)}

    @property
    def model(self) -> Model:
        from lotka.model.numerical import Model

        if self._model is None:
            self._model = Model(**self.schedules, digits=self.digits)  # type: ignore[arg-type]
        return self._model

    def evaluate(self, tree: Tree) -> Value:
        keeping = ["mu", "p", "m", *(["n"] if self.formula("n") is not None else [])]
        return self.model.evaluate(self.concrete(tree, keeping))

    def bounds(self, tree: Tree) -> tuple[Fraction, Fraction]:
        """Numbers between which an expression lies: its own value, if that is plainly rational."""
        plain = self.concrete(tree)
        # SymPy would estimate an integral to learn its sign, with no limit on the work.
        number = None if trees.names(plain) or plain.has(sympy.Integral) else evaluated(plain)
        if number is not None and number.is_Rational and not doubtful_parts(plain):
            return Fraction(number.p, number.q), Fraction(number.p, number.q)
        if not (value := self.evaluate(tree)).certified:
            raise Unsuitable
        return value.lower, value.upper

    def signs(self, tree: Tree) -> Signs:
        """The signs that those bounds leave possible."""
        low, high = self.bounds(tree)
        possible = {1: high > 0, 0: low <= 0 <= high, -1: low < 0}
        return frozenset(sign for sign, can in possible.items() if can)


def doubtful_parts(tree: Tree) -> list[Tree]:
    """The roots, quotients and functions in a tree that may have no real value, as SymPy has them.

    SymPy simplifies through those: to it, sqrt(k)^2 is k, and 1/(1 + 1/0) is 0.
    """
    powers = [x for x in tree.atoms(sympy.Pow) if not (x.exp.is_Integer and x.exp >= 0)]
    calls = [x for x in tree.atoms(sympy.Function) if not isinstance(x, _REAL_EVERYWHERE)]
    return [part for part in map(evaluated, powers + calls) if not part.is_real]


def _without_sums(tree: Tree) -> Tree:
    """The tree with its sums written out, as far as their limits are known."""
    nodes_left = 10 * _MOST_NODES  # For all the sums together, since nested ones multiply.

    def rule(part: Tree) -> Tree | None:
        nonlocal nodes_left
        if not isinstance(part, sympy.Sum):
            return None
        body, index, *limits = trees.outermost(part)
        if trees.names(sympy.Tuple(*limits)):
            return None
        low, high = map(evaluated, limits)
        if low.is_Integer and high == sympy.oo:
            whole = closed_form(body, index, low)
        elif low.is_Integer and high.is_Integer and 0 <= high - low + 1 <= MOST_TERMS:
            terms = (trees.substitute(body, {index: sympy.S(i)}) for i in range(low, high + 1))
            whole = trees.add(*terms)
        else:
            whole = None
        if whole is None or trees.is_larger(whole, 5 * _MOST_NODES):
            raise Unsuitable
        if (nodes_left := nodes_left - sum(1 for _ in sympy.preorder_traversal(whole))) < 0:
            raise BudgetError("The sums are too large when they are written out.")
        return trees.transform(whole, rule)

    return trees.transform(tree, rule)


def evaluated(tree: Tree) -> Tree:
    """The tree as SymPy would have built it, unless that would take an enormous number."""
    if not tree.args:
        return tree
    parts = list(map(evaluated, tree.args))
    if _digits_of_result(tree.func, parts) > _MOST_DIGITS:
        raise BudgetError("A number is too large to be written out.")
    try:
        return tree.func(*parts)
    except (TypeError, ValueError) as error:  # SymPy will not compare what is not a real number.
        raise Unsuitable from error


def _digits_of_result(kind: type, parts: list[Tree]) -> int:
    """Roughly how many digits SymPy would write for a power or a special function."""

    def numbers(*among: Tree) -> list[Tree]:
        return [number for part in among for number in part.atoms(sympy.Rational)]

    if kind is sympy.Pow:
        bases, exponents = numbers(parts[0]), numbers(parts[1])
    elif kind is sympy.exp:  # SymPy makes a power of exp(n·log 2).
        bases, exponents = numbers(*parts[0].atoms(sympy.log)), numbers(*parts)
    elif issubclass(kind, sympy.Function) and not issubclass(kind, _NEVER_EXPANDED):
        bases = exponents = numbers(*parts)
    else:
        return 0
    bits = max((max(abs(x.p), x.q).bit_length() for x in bases), default=0)
    return bits * max((int(abs(x)) for x in exponents), default=0) // 3


def plain_definition(name: str, hypotheses: Hypotheses) -> Definition:
    """A definition in which no parameter acts out of sight, so that it can be put in anywhere."""
    definition = hypotheses.definitions[name]
    if not any(trees.varied_in(definition.body, definition.parameters)):
        return definition
    dummies = tuple(sympy.Dummy(x.name) for x in definition.parameters)
    return Definition(name, dummies, written_out(definition.at(*dummies), hypotheses))


def written_out(tree: Tree, hypotheses: Hypotheses) -> Tree:
    """The same expression, with each parameter that varies made plain to see where it acts."""

    def exposed(body: Tree, symbol: Tree, *others: Tree) -> Tree:
        definitions, names = hypotheses.definitions, {x.name for x in (symbol, *others)}
        reached = (x for x in hypotheses.reach(body) if x in definitions.keys() - names)
        acting = [x for x in reached if names & {*trees.reach([x], definitions)[1:]}]
        if names & {"alpha", "beta"} and any(
            definitions[x].body.has(sympy.Piecewise) for x in acting
        ):
            raise Unsuitable  # A function stays as it is, but its formula would end at other ages.
        inner = written_out(body, hypotheses)
        if trees.is_larger(inner, _MOST_NODES):
            raise BudgetError("A derivative is too large when it is written out.")
        return trees.unfold(inner, {x: plain_definition(x, hypotheses) for x in acting})

    def slope(body: Tree, symbol: Tree) -> Tree:
        dummy = sympy.Dummy(symbol.name)
        moving = trees.substitute(body, {symbol: dummy})
        return trees.Subs(trees.derivative(moving, dummy), [dummy], [symbol])

    def rule(part: Tree) -> Tree | None:
        if isinstance(part, sympy.Subs) and not all(x.is_Dummy for x in part.args[1]):
            if any(moves_r(hypotheses, part.args[0], x) for x in part.args[1] if not x.is_Dummy):
                raise Unsuitable  # That would need the root of another model.
            points = (written_out(point, hypotheses) for point in part.args[2])
            return trees.substitute(
                exposed(part.args[0], *part.args[1]), dict(zip(part.args[1], points, strict=True))
            )
        if not isinstance(part, sympy.Derivative):
            return None
        body, symbol = trees.outermost(part)
        if symbol.is_Dummy:
            return None
        if not moves_r(hypotheses, body, symbol):
            return slope(exposed(body, symbol), symbol)
        body, lotka = (
            exposed(x, symbol, theory.r) for x in (body, theory.equation("eol", "lotka").lhs)
        )
        speed = trees.over(slope(lotka, symbol), slope(lotka, theory.r))
        return trees.minus(slope(body, symbol), trees.times(slope(body, theory.r), speed))

    return trees.transform(tree, rule)
