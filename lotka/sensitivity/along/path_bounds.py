"""Bounds on the results of a recipe, for all t in a complex box around a stretch of the path.

An integral over ages is enclosed by a Riemann sum of complex boxes. If these are finite, its
integrand is bounded and is analytic in t, so the integral is analytic in t too.

An endless integral may diverge for any t below 0 or above 1, where the hazard can turn negative.
So it is cut at some age. What is cut off is bounded by some τ for the real t of the stretch, and
counts as a further unknown, anywhere within τ·2^bits of 0. The results are then analytic in t and
in those unknowns together; `gauss` says how that is used.
"""

from __future__ import annotations

from bisect import bisect_left
from fractions import Fraction
from functools import cache
from itertools import accumulate

from lotka.numerics.arithmetic.balls import acb, arb, between, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.bounds.branches import Piece
from lotka.numerics.expressions.expr import (
    ONE,
    ZERO,
    Apply,
    Exp,
    Expr,
    Number,
    Product,
    Sum,
    Variable,
    X,
    exp,
    fixed,
    if_nonnegative,
    product,
    terms_of,
    total,
)
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rewriting import derivative, substitute
from lotka.numerics.integration.quadrature import integrate
from lotka.sensitivity.along.recipe import LOG_P, Kind, Recipe, Step
from lotka.sensitivity.along.slices import Cell, Cells, NoBound

_UNIT = arb(0.5, 0.5)
_TAIL_BITS = 30
_TAIL_MARGIN = 2**8
"""How much smaller than its integral a tail must be, even when it is taken 2^bits times."""
_MOST_TRIALS = 8
_ROOT_ROUNDS = 8


class Enclosures:
    """The results of a recipe, ready to be bounded on one stretch of the path after another."""

    def __init__(self, recipe: Recipe, results: list[Expr], bits: int) -> None:
        self.recipe, self.results, self.bits = recipe, results, bits
        self.steps = recipe.needed_for(results)
        self.cells = Cells(recipe, self.steps)
        self.compiled = cache(_compiled)


class Stretch:
    """The real t from `first` to `last`, with the ages at which its endless integrals are cut.

    Attributes:
        sizes: A bound on each result for those t.
    """

    def __init__(self, whole: Enclosures, first: Fraction, last: Fraction) -> None:
        self.whole, self.limits = whole, (first, last)
        self.cuts: dict[Variable, tuple[Fraction, arb]] = {}
        """For each endless step, the age at which it is cut, and τ."""
        self.guesses: dict[Variable, tuple[arb, ...]] = {}
        self.sizes = _Run(self, acb(between(first, last)), arb(1)).sizes()

    def sizes_on(self, box: acb) -> list[arb]:
        """A bound on each result for all t in a box that is symmetric about the real axis.

        Raises:
            NoBound: The results are not proved to be analytic there.
        """
        return _Run(self, box, arb(2) ** self.whole.bits).sizes()


class _Running:
    """A running integral. Inside a cell, it has gained some share of that cell's integral."""

    def __init__(self, cells: list[Cell], parts: list[acb], tail: acb, kind: Kind) -> None:
        self.places, self.parts = [cell.place for cell in cells], parts
        self.is_above = kind is Kind.ABOVE
        way = -1 if self.is_above else 1
        self.totals = list(accumulate(parts[::way], initial=tail))[::way]
        self.size = sum((part.abs_upper() for part in parts), tail.abs_upper())

    def on(self, cell: Cell) -> acb:
        index = bisect_left(self.places, cell.place)
        if index == len(self.places) or self.places[index] != cell.place:
            return self.totals[index]
        return self.totals[index + self.is_above] + _UNIT * self.parts[index]


class _Run:
    """The steps carried out on one box of t, with each tail up to `slack` times its bound."""

    def __init__(self, stretch: Stretch, t: acb, slack: arb) -> None:
        self.stretch, self.whole, self.t, self.slack = stretch, stretch.whole, t, slack
        self.corners = [(1 - x, x) for x in (t.real.lower(), t.real.upper())]
        self.running: dict[Variable, _Running] = {}
        self.on_cells: dict[tuple[Variable, tuple[int, int]], acb] = {}
        recipe = self.whole.recipe
        self.numbers = {
            variable: self._on_path(*map(ball, ends))
            for variable, ends in recipe.inputs.items()
            if variable not in recipe.curves
        }

    def sizes(self) -> list[arb]:
        for variable, step in self.whole.steps.items():
            if step.kind is Kind.NUMBER:
                self.numbers[variable] = self._number(step.body)
            elif step.kind is Kind.ROOT:
                self.numbers[variable] = self._root(variable, step)
            else:
                cells, parts, tail = self._sum(variable, step)
                if step.kind is Kind.INTEGRAL:
                    self.numbers[variable] = sum(parts, tail)
                else:
                    self.running[variable] = _Running(cells, parts, tail, step.kind)
        return [self._number(result).abs_upper() for result in self.whole.results]

    def _on_path(self, first: arb, last: arb) -> acb:
        """(1 − t)·first + t·last. Its real part is linear in Re t, so is extreme at an end."""
        low, high = (rest * first + t * last for rest, t in self.corners)
        return acb(low.union(high), self.t.imag * (last - first))

    def _number(self, expr: Expr) -> acb:
        program, variables = self.whole.compiled(expr)
        return _finite(program.on_box(acb(0), *map(self.numbers.__getitem__, variables)))

    def _on_cell(self, variable: Variable, cell: Cell) -> acb:
        if variable in self.numbers:
            return self.numbers[variable]
        if (key := (variable, cell.place)) not in self.on_cells:
            running = self.running.get(variable)
            box = running.on(cell) if running else self._on_path(*cell.inputs[variable])
            self.on_cells[key] = box
        return self.on_cells[key]

    def _sum(
        self, variable: Variable, step: Step, origin: arb | int = 0
    ) -> tuple[list[Cell], list[acb], acb]:
        """The cells, a box for the integral on each, and one for the tail. `X` is age − origin."""
        cells, parts, size, cuts = [], [], arb(0), self.stretch.cuts
        for piece in step.pieces:
            program, variables = self.whole.compiled(piece.body)
            trials, next_trial = 0, piece.lower
            for cell in self.whole.cells.of(piece):
                boxes = (self._on_cell(used, cell) for used in variables)
                part = _finite(program.on_box(cell.ages - origin, *boxes)) * cell.width
                cells.append(cell)
                parts.append(part)
                size += part.abs_upper()
                if not isinstance(piece.upper, float):
                    continue
                if variable not in cuts:  # the real run seeks the age at which to cut
                    small = size / _TAIL_MARGIN / arb(2) ** self.whole.bits
                    if cell.upper >= next_trial and 16 * part.abs_upper() <= small:
                        if (trials := trials + 1) > _MOST_TRIALS:
                            raise NoBound
                        if (tail := self._tail(piece, cell.upper)) <= small:
                            cuts[variable] = cell.upper, tail
                        next_trial = cell.upper * (1 + Fraction(2**trials, 32))
                if variable in cuts and cell.upper >= cuts[variable][0]:
                    disc = plus_minus(cuts[variable][1] * self.slack)
                    return cells, parts, acb(disc, disc if self.slack > 1 else 0)
        return cells, parts, acb(0)

    def _root(self, variable: Variable, step: Step) -> acb:
        """For any c > 0, r is a fixed point of z ↦ log(g(z))/c, where g(z) = ∫ exp(−z(a − c))·p·m.

        If that map sends a box into its own interior, it has just one fixed point there, which is
        analytic in t (Rouché). For real t and a box symmetric about the real axis, that point is
        real, and so it is r. With c near the mean age of mothers, g hardly varies over the box.
        """
        rate, centre = self._guess_root(variable, step)
        region = acb(rate)
        for _ in range(_ROOT_ROUNDS):
            self.numbers[variable] = region
            if self.slack == 1:  # the tail must be bounded for every rate in this region
                self.stretch.cuts.pop(variable, None)
            _, parts, tail = self._sum(variable, step, origin=centre)
            g = sum(parts, tail * (region * centre).exp())
            if not g.real > 0:
                break
            image = g.log() / centre
            if region.contains_interior(image):
                return image
            real = image.real.mid() + plus_minus(1.25 * image.real.rad() + 2**-20 / centre)
            region = acb(real, plus_minus(1.25 * image.imag.abs_upper() + 2**-20 / centre))
        raise NoBound

    def _guess_root(self, variable: Variable, step: Step) -> tuple[arb, ...]:
        """Roughly r and the mean age of mothers, in the middle of the stretch."""
        middle = Number(sum(self.stretch.limits) / Fraction(2))
        recipe = self.whole.recipe
        mean_age = recipe.integral(X * step.body, step.lower, step.upper)
        if variable not in self.stretch.guesses:
            found = recipe.at(1 - middle, middle, [variable, mean_age])
            self.stretch.guesses[variable] = tuple(ball(x).mid() for x in found)
        return self.stretch.guesses[variable]

    # The tails

    def _tail(self, piece: Piece, start: Fraction) -> arb:
        """τ: a bound on the integral of the body's size from `start` on, for the stretch's t."""
        with working(_TAIL_BITS):
            return _finite(acb(integrate(self._majorant(piece.body), start, INF))).abs_upper()

    def _majorant(self, expr: Expr) -> Expr:
        """A curve that is at least |expr| at every age, for each real t of the stretch."""
        recipe = self.whole.recipe
        if recipe.curves.isdisjoint(expr.free):
            return fixed(self._number(expr).abs_upper())
        if isinstance(expr, Variable):
            running = self.running.get(expr)
            return fixed(running.size.upper()) if running else recipe.sizes.get(expr, X)
        if isinstance(expr, Sum):
            return total(
                self._majorant(term) * max(weight, -weight) for term, weight in terms_of(expr)
            )
        if isinstance(expr, Product):
            return product(map(self._factor, expr.factors, expr.factors.values()))
        if isinstance(expr, Exp):
            return self._exponential(expr.argument)
        if isinstance(expr, Apply) and expr.function.within_one:
            return ONE
        return _size_of_weight(expr)

    def _factor(self, base: Expr, power: Fraction | int) -> tuple[Expr, Fraction | int]:
        if power > 0:
            return self._majorant(base), power
        if self.whole.recipe.curves.isdisjoint(base.free):
            return self._majorant(base**power), 1
        return _size_of_weight(base), power

    def _exponential(self, argument: Expr) -> Expr:
        """exp(k·log p + w) is convex in t, so is at most the sum of its values at the two ends."""
        recipe = self.whole.recipe
        numbers = {x: fixed(self.numbers[x].real) for x in argument.free - recipe.curves}
        argument = substitute(argument, numbers)
        if argument.free - {X, LOG_P} or LOG_P in derivative(argument, LOG_P).free:
            raise NoBound
        if LOG_P not in argument.free:
            return exp(argument)
        ends = (recipe.inputs[LOG_P].at(_exact(1 - t), _exact(t)) for t in self.stretch.limits)
        return total(exp(substitute(argument, {LOG_P: end})) for end in ends)


def _exact(t: Fraction) -> Expr:
    """A weight that stays in the exponent, where a fraction would make a power of p."""
    return fixed(to_ball(t)) if t else ZERO


def _size_of_weight(weight: Expr) -> Expr:
    """The size of a function of age alone."""
    if weight.free != {X}:
        raise NoBound
    return if_nonnegative(weight, weight, -weight)


def _compiled(expr: Expr) -> tuple[Program, list[Variable]]:
    variables = list(expr.free - {X})
    return Program(expr, *variables), variables


def _finite(box: acb) -> acb:
    if not box.is_finite():
        raise NoBound
    return box
