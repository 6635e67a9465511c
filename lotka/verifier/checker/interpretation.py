"""From an expression of the statement to the term that it stands for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from lotka.notation import trees
from lotka.notation.trees import Tree
from lotka.verifier.budget import spend
from lotka.verifier.certificate import Change, Differentiation, Premise, Refusal
from lotka.verifier.checker.analysis import Substitution, derivative, integrate, limit, upper_gamma
from lotka.verifier.checker.constructors import (
    call,
    decide,
    exp,
    known,
    log,
    power,
    quotient,
    require,
    size_sign,
)
from lotka.verifier.checker.decay import is_plain
from lotka.verifier.checker.nearness import near
from lotka.verifier.checker.scope import Scope
from lotka.verifier.checker.special import SPECIAL, is_arbitrary
from lotka.verifier.checker.telescoping import stated_indices, total
from lotka.verifier.polynomials.atoms import ONE, PI, ZERO, Exp, Parameter, Term
from lotka.verifier.polynomials.lowest_terms import reduced
from lotka.verifier.statement.assertion import LOTKA, Statement
from lotka.verifier.statement.hypotheses import is_own
from lotka.verifier.statement.named_series import closed_form
from lotka.verifier.statement.relations import NEGATIVE, NONZERO, NOUGHT, POSITIVE, RELATIONS

_HALF = Fraction(1, 2)
INFINITIES = {sympy.oo: 1, -sympy.oo: -1}


@dataclass(frozen=True)
class Reader:
    """Reads expressions, with the values that some names have at this place.

    Attributes:
        bound: The variables of the integrals around, and the arguments of a definition.
        varied: The parameters that are away from their own values, inside definitions too.
        fertility: The factor on m, by which it follows a small r.
        on_root: Whether r, if it is varied, still solves Lotka's equation.
    """

    statement: Statement
    bound: Mapping[Tree, Term] = field(default_factory=dict)
    varied: Mapping[str, Term] = field(default_factory=dict)
    fertility: Term = ONE
    on_root: bool = True

    def binding(self, values: Mapping[Tree, Term]) -> Reader:
        return replace(self, bound={**self.bound, **values})

    def varying(self, values: Mapping[str, Term]) -> Reader:
        return replace(self, varied={**self.varied, **values})

    def term(self, scope: Scope, tree: Tree) -> Term:
        spend(2)
        if tree.is_Rational:
            return Term.of(Fraction(int(tree.p), int(tree.q)))
        if tree.is_Symbol:
            return self.bound[tree] if tree in self.bound else self._name(scope, tree)
        if isinstance(tree, sympy.Integral):
            return self._integral(scope, *trees.outermost(tree))
        if isinstance(tree, sympy.Sum):
            return self._sum(scope, *trees.outermost(tree))
        if isinstance(tree, sympy.Derivative):
            return self._derivative(scope, *trees.outermost(tree))
        if isinstance(tree, sympy.Subs):
            return self._substituted(scope, *tree.args)
        if isinstance(tree, sympy.Piecewise):
            for value, condition in (branch.args for branch in tree.args):
                if self._is_true(scope, condition):
                    return self.term(scope, value)
            raise Refusal("no branch of a Piecewise applies")
        if isinstance(tree, AppliedUndef) and tree.args == (sympy.oo,):
            inner = scope.between(ZERO, None)
            far = self._function(inner, tree.name, [Term.of(inner.variable)])
            return limit(inner, far, provisional=False)
        is_in_a_range = scope.ranges and scope.ranges[-1].kind == "open"
        for u, without_log in trees.times_own_log(tree) if is_in_a_range else ():
            if not self.term(scope, u):  # Over a range, u·log u is 0 where u is.
                return self.term(scope, without_log)
        parts = [self.term(scope, part) for part in tree.args]
        if isinstance(tree, AppliedUndef):
            return self._function(scope, tree.name, parts)
        return operation(scope, type(tree).__name__, parts)

    def gap(self, scope: Scope, relation: Tree) -> Term:
        """The left side less the right; against infinity, a number of the same sign."""
        left, right = (INFINITIES.get(side, 0) for side in relation.args)
        sides = [self.term(scope, side) for side in relation.args if side not in INFINITIES]
        if not sides:
            raise Refusal("oo is compared with oo")
        return Term.of(left - right) if left or right else sides[0] - sides[1]

    def _is_true(self, scope: Scope, condition: Tree) -> bool:
        if isinstance(condition, Relational):
            return decide(scope, self.gap(scope, condition), RELATIONS[condition.rel_op])
        truths = (self._is_true(scope, part) for part in condition.args)
        match condition:
            case sympy.And():
                return all(truths)
            case sympy.Or():
                return any(truths)
            case sympy.Not():
                return not all(truths)
        if condition not in (sympy.true, sympy.false):
            raise Refusal(f"there are no rules for {type(condition).__name__}")
        return bool(condition)

    def _name(self, scope: Scope, symbol: Tree) -> Term:
        name = symbol.name
        if symbol.is_Dummy:
            raise Refusal("a variable is used outside its range")
        if name in self.varied:
            return self.varied[name]
        if name not in self.statement.hypotheses.definitions:
            return known(scope, Parameter(name))
        home = scope.home(self.fertility, *self.varied.values())
        key = ("name", name, self.fertility, self.on_root, *self.varied.items())
        if key not in home.memo:
            start = len(scope.case.record)
            home.memo[key] = reduced(self._defined(home, name, [])), scope.case.record[start:]
        value: Term = home.memo[key][0]
        scope.case.record += dict.fromkeys(home.memo[key][1])
        if not self.varied:
            scope.case.constants[name] = value
        return value

    def _function(self, scope: Scope, name: str, arguments: list[Term]) -> Term:
        defined = name in self.statement.hypotheses.definitions
        value = self._defined(scope, name, arguments) if defined else call(scope, name, arguments)
        return value * self.fertility if name == "m" else value

    def _defined(self, scope: Scope, name: str, arguments: list[Term]) -> Term:
        definition = self.statement.hypotheses.definitions[name]
        scope.case.record.append(name)
        scope.case.unfolded += [name] * (name not in scope.case.unfolded)
        bound = dict(zip(definition.parameters, arguments, strict=True))
        home = scope.home(self.fertility, *self.varied.values(), *arguments)
        return replace(self, bound=bound).term(home, definition.body)

    def _integral(self, scope: Scope, body: Tree, symbol: Tree, lower: Tree, upper: Tree) -> Term:
        start, end = INFINITIES.get(lower, 0), INFINITIES.get(upper, 0)
        if start and end:
            halves = ((lower, sympy.S.Zero), (sympy.S.Zero, upper))
            return Term.sum(self._integral(scope, body, symbol, *half) for half in halves)
        if start:
            return -self._integral(scope, body, symbol, upper, lower)
        side = end or 1  # An integral to −∞ is reflected.

        def integrand(inner: Scope) -> Term:
            return self.binding({symbol: Term.of(inner.variable) * side}).term(inner, body) * side

        low = reduced(self.term(scope, lower) * side)
        high = None if end else reduced(self.term(scope, upper))
        if scope.case.advice.change is Change.REVERSAL and side > 0:
            inner = scope.between(low, high, symbol.name)
            if (value := self._reversed(inner, body, symbol, upper)) is not None:
                return value
        return integrate(scope, integrand, low, high, name=symbol.name)

    def _reversed(self, outer: Scope, body: Tree, t: Tree, upper: Tree) -> Term | None:
        """Fubini's theorem, for a body that is a multiple of an integral over y from c to d.

        Both c and d are fixed, or d rises with t from c. The whole integrand must have one sign,
        or else its size must have a finite integral, which becomes a side condition.
        """
        (_, _, low, high), s = outer.ranges[-1], outer.variable
        own = {x: y for x, y in self.statement.hypotheses.formulas.items() if is_own(x)}
        factors = trees.factors(trees.unfold(body, own))
        nested = [x for x in factors if isinstance(x, sympy.Integral) and t in trees.symbols(x)]
        if len(nested) != 1:
            return None
        factors.remove(nested[0])
        kernel, old, *limits = trees.outermost(nested[0])
        y, start, reader = sympy.Dummy(old.name), sympy.Dummy(), self.binding({t: Term.of(s)})
        kernel = trees.times(*factors, trees.substitute(kernel, {old: y}))
        reader.term(outer, body)  # It must have a value as it is written.
        c, d = (None if x == sympy.oo else reduced(reader.term(outer, x)) for x in limits)
        rising = c is not None and d == reduced(c + s - low)
        if c is None or s in c.variables or (d and s in d.variables and not rising):
            return None
        inner = outer.between(c, d, old.name)
        height = reduced(reader.binding({y: Term.of(inner.variable)}).term(inner, kernel))
        if not (high and d and is_plain(height)) and inner.sign(height) >= NONZERO:
            arbitrary = any(map(is_arbitrary, height.walk()))
            if not (arbitrary and {s, inner.variable} <= height.variables):
                return None
            inner.provided(Premise.ABSOLUTE, height)

        def integrand(within: Scope) -> Term:
            at = Term.of(within.variable)
            reader = self.binding({y: at, start: at - c + low if rising else low})
            return reader._integral(within, kernel, t, start, upper)

        end = d if not rising else None if high is None else reduced(c + high - low)
        return integrate(outer.parent, integrand, c, end, name=old.name)

    def _sum(self, scope: Scope, body: Tree, symbol: Tree, lower: Tree, upper: Tree) -> Term:
        low = reduced(self.term(scope, lower))
        high = None if upper == sympy.oo else reduced(self.term(scope, upper))
        inner = stated_indices(scope, low, high, symbol.name)
        if high is None and (series := closed_form(body, symbol, lower)) is not None:
            return self.term(scope, series)
        return total(inner, lambda x, i: self.binding({symbol: i}).term(x, body), shown=True)

    def _substituted(self, scope: Scope, body: Tree, symbols: Tree, points: Tree) -> Term:
        """A substitution. That of oo for one symbol is the limit as the symbol grows."""
        reader, growing = self, tuple(points) == (sympy.oo,)
        scope = scope.between(ZERO, None, symbols[0].name) if growing else scope
        for symbol, point in zip(symbols, points, strict=True):
            value = Term.of(scope.variable) if growing else self.term(scope, point)
            if symbol.is_Dummy or symbol in self.bound:
                reader = reader.binding({symbol: value})
            elif self.statement.moves_r(body, symbol):
                raise Refusal(f"r changes with {symbol.name}")
            else:
                reader = reader.varying({symbol.name: value})
                reader = replace(reader, on_root=False) if symbol.name == "r" else reader
        value = reader.term(scope, body)
        return limit(scope, value, provisional=False) if growing else value

    def _derivative(self, scope: Scope, body: Tree, symbol: Tree) -> Term:
        """Differentiates in a new variable, which no hypothesis touches, and goes to the point."""
        point = self.term(scope, symbol)
        inner = near(scope, point, symbol.name)
        z, implicit = inner.variable, False
        points = {z: point}
        if symbol in self.bound:
            reader = self.binding({symbol: Term.of(z)})
        else:
            reader = self.varying({symbol.name: Term.of(z)})
            reader = replace(reader, on_root=False) if symbol.name == "r" else reader
            implicit = self.statement.moves_r(body, symbol)
        if implicit:
            if not self.on_root:
                raise Refusal("r cannot both vary and follow a parameter")
            root = self._name(scope, sympy.Symbol("r"))
            inner = near(inner, root, "r")
            points[inner.variable] = root
            reader = reader.varying({"r": Term.of(inner.variable)})
        value = reader.term(inner, body)
        slope = derivative(inner, value, z)
        if implicit:
            # Lotka's equation L(k, r) = 1 gives dr/dk = −∂L/∂k ÷ ∂L/∂r.
            lotka = replace(reader, bound={}).term(inner, LOTKA.lhs)
            by_k, by_r = (derivative(inner, lotka, x) for x in (z, inner.variable))
            speed = -by_k * power(inner, by_r, -1, stated=True)
            slope += derivative(inner, value, inner.variable) * speed
        result = Substitution(points)(scope, slope)
        if not self.bound and not self.varied:
            shown = Differentiation(trees.derivative(body, symbol), result, implicit)
            scope.case.record.append(shown)
        return result


def operation(scope: Scope, name: str, parts: list[Term]) -> Term:
    """The result of the operation for which SymPy has this name."""
    match name, parts:
        case "Add", _:
            return Term.sum(parts)
        case "Mul", [first, *rest]:
            for part in rest:
                first *= part
            return first
        case "Pow", [base, exponent]:
            return _raised(scope, base, reduced(exponent))
        case "Pi", []:
            return Term.of(PI)
        case "Exp1", []:
            return exp(scope, ONE)
        case "exp", [u]:
            return exp(scope, u)
        case "log", [u]:
            return log(scope, u, stated=True)
        case "sinh" | "cosh", [u]:
            return (exp(scope, u) + exp(scope, -u) * (1 if name == "cosh" else -1)) * _HALF
        case "tanh", [u]:
            return ONE - power(scope, exp(scope, u * 2) + 1, -1) * 2
        case "tan", [_]:
            return call(scope, "sin", parts) * _raised(scope, call(scope, "cos", parts), -ONE)
        case "erfc", [_]:
            return ONE - call(scope, "erf", parts)
        case "sin", [u] if scope.case.advice.change is Change.EULER:
            z = reduced(u * Term.product([(PI, -1)]))
            if scope.holds(z, POSITIVE) and scope.holds(reduced(ONE - z), POSITIVE):
                both = upper_gamma(scope, z, ZERO) * upper_gamma(scope, reduced(ONE - z), ZERO)
                return quotient(scope, Term.of(PI), both)  # Euler's reflection formula.
            return call(scope, name, parts)
        case "LambertW", [u] if not u.variables and scope.holds(reduced(u), POSITIVE):
            w = call(scope, name, parts)  # The positive root of w·exp(w) = u.
            scope.chain[0].assume(w, POSITIVE)
            scope.case.values[Exp(w)] = quotient(scope, u, w)
            return w
        case _, [_] if name in SPECIAL:
            return call(scope, name, parts)
        case "gamma", [shape]:
            return upper_gamma(scope, shape, ZERO)
        case "uppergamma", [shape, start]:
            return upper_gamma(scope, shape, reduced(start))
        case "expint", [order, start] if order == ONE:
            return upper_gamma(scope, ZERO, reduced(start))
        case "Abs", [u]:
            return u * size_sign(scope, u)
        case "Max" | "Min", [first, *rest]:
            for part in rest:
                side = 1 if name == "Max" else -1
                first = first if size_sign(scope, (first - part) * side) > 0 else part
            return first
        case "sign", [u]:
            return Term.of(1 if decide(scope, u, POSITIVE) else -decide(scope, u, NEGATIVE))
        case "Heaviside", [u, *middle]:
            if decide(scope, u, POSITIVE):
                return ONE
            return Term.of(middle[0] if middle else _HALF) if decide(scope, u, NOUGHT) else ZERO
    raise Refusal(f"there are no rules for {name}")


def _raised(scope: Scope, base: Term, exponent: Term) -> Term:
    if exponent.number is not None:
        return power(scope, base, exponent.number, stated=True)
    if not reduced(base):
        require(scope, exponent, POSITIVE, stated=True)
        return ZERO
    return exp(scope, exponent * log(scope, base, stated=True))
