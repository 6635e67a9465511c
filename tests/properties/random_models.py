"""Seeded random models, each written twice: for the package, and by hand for mpmath."""

import math
import re
from bisect import bisect_right
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, lru_cache
from itertools import accumulate, pairwise
from random import Random
from typing import Any

from mpmath import (
    atan,
    beta,
    cos,
    erf,
    exp,
    gamma,
    inf,
    log,
    lu_solve,
    mpf,
    pi,
    sin,
    sqrt,
    tanh,
    workdps,
)

from lotka import Model, Table, laws

from . import oracle


def real(number):
    """A fraction, or infinity, as an `mpf`."""
    return inf if isinstance(number, float) else _ratio(number.numerator, number.denominator)


@lru_cache(maxsize=100)
def _ratio(above, below):
    with workdps(oracle.DIGITS):
        return mpf(above) / below


def exact(number):
    """An `mpf` as a fraction."""
    sign, mantissa, exponent, _ = number._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


class Draw(Random):
    def __call__(self, low, high):
        """A decimal of three digits."""
        return Fraction(f"{self.uniform(low, high):.3g}")

    def quarters(self, low, high):
        return Fraction(self.randint(int(4 * low), int(4 * high)), 4)


@dataclass(frozen=True)
class Part:
    """A schedule as a model takes it, and p, m or n for mpmath."""

    source: Any
    function: Any
    role: str = "hazard"
    ages: tuple = (0, math.inf)
    kinks: tuple = ()
    roots: tuple = ()
    last_hazard: Any = inf


def _text(template, *numbers):
    return template.format(*(f"({number})" for number in numbers))


def _gompertz(level, slope, a):
    return real(level) / real(slope) * (exp(real(slope) * a) - 1)


# Mortality


def constant(draw):
    k = draw(0.004, 0.04)
    return Part(laws.Constant(k), lambda a: exp(-real(k) * a), last_hazard=real(k))


def de_moivre(draw):
    omega = draw(65, 120)
    return Part(laws.DeMoivre(omega), lambda a: 1 - a / real(omega), ages=(0, omega))


def gompertz(draw):
    senescence = draw(1e-5, 3e-4), draw(0.07, 0.12)
    return Part(laws.Gompertz(*senescence), lambda a: exp(-_gompertz(*senescence, a)))


def makeham(draw):
    k, *senescence = draw(1e-4, 0.01), draw(1e-5, 3e-4), draw(0.07, 0.12)
    law = laws.Makeham(k, *senescence)
    return Part(law, lambda a: exp(-real(k) * a - _gompertz(*senescence, a)))


def siler(draw):
    infant, decline, later = draw(0.01, 0.3), draw(0.4, 2), makeham(draw)
    law = laws.Siler(infant, decline, **later.source.parameters)
    return Part(law, lambda a: exp(-_gompertz(infant, -decline, a)) * later.function(a))


def weibull(draw):
    shape, scale = draw.quarters(1.25, 8), draw(45, 90)
    law = laws.Weibull(shape, scale)
    return Part(law, lambda a: exp(-((a / real(scale)) ** real(shape))), roots=(0,))


def bathtub(draw):
    shape, scale, later = draw.quarters(0.25, 0.75), draw(500, 9000), gompertz(draw)
    law = laws.Weibull(shape, scale) + later.source
    return Part(
        law, lambda a: exp(-((a / real(scale)) ** real(shape))) * later.function(a), roots=(0,)
    )


def kannisto(draw):
    level, slope = draw(1e-5, 3e-4), draw(0.08, 0.12)
    k, c = real(slope), real(level)
    law = laws.Kannisto(level, slope)
    return Part(law, lambda a: ((1 + c) / (1 + c * exp(k * a))) ** (1 / k), last_hazard=1)


def gamma_gompertz(draw):
    *senescence, variance = draw(1e-5, 3e-4), draw(0.08, 0.12), draw(0.05, 0.5)
    law, v = laws.GammaGompertz(*senescence, variance), real(variance)
    return Part(law, lambda a: (1 + v * _gompertz(*senescence, a)) ** (-1 / v))


def log_logistic(draw):
    shape, scale = draw.quarters(3, 8), draw(45, 80)
    law = laws.LogLogistic(shape, scale)
    return Part(
        law, lambda a: 1 / (1 + (a / real(scale)) ** real(shape)), roots=(0,), last_hazard=0
    )


def accident_hump(draw):
    """The rules have no antiderivative for this hazard."""
    height, age, width, later = draw(1e-3, 0.01), draw(18, 26), draw(4, 8), gompertz(draw)
    text = _text("{}*exp(-((a - {})/{})^2) + ", height, age, width) + later.source.formula
    h, c, w = map(real, (height, age, width))

    def p(a):
        return exp(-h * w * sqrt(pi) / 2 * (erf((a - c) / w) + erf(c / w))) * later.function(a)

    return Part(text, p)


def seasons(draw):
    level, share, pace = draw(0.015, 0.04), draw(0.1, 0.9), draw(0.05, 0.5)
    last, (k, s, w) = draw(70, 120), map(real, (level, share, pace))
    text = _text("{}*(1 + {}*cos({}*a))", level, share, pace)
    return Part(text, lambda a: exp(-k * (a + s * sin(w * a) / w)), ages=(0, last))


def irrational_kink(draw):
    level, square = draw(0.002, 0.02), draw(500, 4000)
    k, turn = real(level), sqrt(real(square))

    def p(a):
        return exp(-k * a if a < turn else -k * (2 * turn + a**3 / turn**2) / 3)

    return Part(_text("{}*Max(1, a^2/{})", level, square), p, kinks=(turn,))


def sudden_loss(draw):
    age, share, later = draw(1, 60), draw(0.6, 0.99), makeham(draw)
    text = _text("Piecewise((1, a < {}), ({}, True))*", age, share) + later.source.survival

    def p(a):
        return later.function(a) * (1 if a < real(age) else real(share))

    return Part(text, p, "survival", kinks=(real(age),))


def vanishing(draw):
    omega, power = draw(70, 120), draw.quarters(0.25, 2.75)
    text, end = _text("(1 - (a/{})^2)^{}", omega, power), real(omega)
    graded = [end - mpf(32) / 4**k for k in range(27)]  # since n/p has a pole at the end
    return Part(text, lambda a: (1 - (a / end) ** 2) ** real(power), "survival", (0, omega), graded)


# Fertility, with a total of about `daughters`


def _law(kind, level, shape, function, **more):
    level = Fraction(f"{float(level):.3g}")
    law = kind(*shape, level=level)
    numbers = list(map(real, shape))
    return Part(law, lambda a: real(level) * function(a, *numbers), ages=law.fertile_ages, **more)


def uniform(draw, daughters):
    return _law(laws.Uniform, daughters / 30, (draw(0, 20), draw(35, 50)), lambda *_: 1)


def brass(draw, daughters):
    ages = draw(12, 18), draw(44, 52)
    return _law(laws.Brass, daughters / 10**5, ages, lambda a, s, e: (a - s) * (e - a) ** 2)


def normal(draw, daughters):
    def density(a, mean, sd):
        return exp(-(((a - mean) / sd) ** 2) / 2) / (sd * sqrt(2 * pi))

    return _law(laws.Normal, daughters, (draw(24, 32), draw(3, 7)), density)


def gamma_density(draw, daughters):
    shape = draw(12, 18), draw.quarters(0.5, 6), draw(2, 4)

    def density(a, start, k, scale):
        return ((a - start) / scale) ** (k - 1) * exp((start - a) / scale) / (gamma(k) * scale)

    return _law(laws.Gamma, daughters, shape, density, roots=(real(shape[0]),))


def gamma_by_mean(draw, daughters):
    def density(a, mean, sd):
        k, scale = (mean / sd) ** 2, sd**2 / mean
        return (a / scale) ** (k - 1) * exp(-a / scale) / (gamma(k) * scale)

    return _law(laws.GammaByMean, daughters, (draw(24, 32), draw(4, 7)), density, roots=(0,))


def log_normal(draw, daughters):
    def density(a, mean, sd):
        variance = log(1 + (sd / mean) ** 2)
        z = log(a / mean) + variance / 2
        return exp(-(z**2) / (2 * variance)) / (a * sqrt(2 * pi * variance))

    return _law(laws.LogNormal, daughters, (draw(24, 32), draw(4, 7)), density)


def beta_density(draw, daughters):
    shape = draw(12, 18), draw(44, 52), draw.quarters(0.5, 4), draw.quarters(0.5, 5)
    area = beta(*map(real, shape[2:])) * real(shape[1] - shape[0])

    def density(a, start, end, j, k):
        u = (a - start) / (end - start)
        return u ** (j - 1) * (1 - u) ** (k - 1) / area

    return _law(laws.Beta, daughters, shape, density, roots=tuple(map(real, shape[:2])))


def hadwiger(draw, daughters):
    def density(a, mean, k):
        return k * sqrt(mean / (pi * a**3)) * exp(-(k**2) * (a - mean) ** 2 / (a * mean))

    return _law(laws.Hadwiger, daughters, (draw(24, 32), draw(2.8, 4)), density)


def coale_mcneil(draw, daughters):
    def density(a, origin, stretch):
        z = (a - origin) / stretch - mpf("6.06")
        return mpf("0.19465") / stretch * exp(-mpf("0.174") * z - exp(-mpf("0.2881") * z))

    return _law(laws.CoaleMcNeil, daughters, (draw(13, 18), draw(0.8, 1.1)), density)


def schmertmann(draw, daughters):
    """The spline is solved for afresh, from its five conditions."""
    shape = draw(12, 17), draw(21, 30), draw(33, 40)
    start, peak, half = map(real, shape)
    end = min(max(50, half + (half - peak) / 3), half + 3 * (half - peak))
    share = min(mpf(3) / 4, (10 + peak - start) / 40)
    knots = start, start + share * (peak - start), peak, (peak + half) / 2, (half + end) / 2
    conditions = (peak, 2), (half, 2), (end, 2), (peak, 1), (end, 1)
    rows = [[max(age - knot, 0) ** power for knot in knots] for age, power in conditions]
    weights = lu_solve(rows, [1, 0.5, 0, 0, 0])

    def spline(a, *_):
        return sum(w * max(a - knot, 0) ** 2 for w, knot in zip(weights, knots, strict=True))

    return _law(laws.Schmertmann, daughters / 16, shape, spline, kinks=knots)


def arch(draw, daughters):
    """It reaches zero at irrational ages."""
    mean, square = draw(26, 32), draw(80, 200)
    text = _text("{}/16*Max(0, 1 - (a - {})^2/{})", daughters, mean, square)
    h, c, s = map(real, (daughters / 16, mean, square))
    kinks = c - sqrt(s), c + sqrt(s)
    return Part(text, lambda a: h * max(0, 1 - (a - c) ** 2 / s), ages=(10, 50), kinks=kinks)


def waves(draw, daughters):
    pace = draw(0.1, 1)
    text = _text("{}/30*(1 + sin({}*a))*log(a)*atan(a/20)/3", daughters, pace)
    h, w = real(daughters / 90), real(pace)
    return Part(text, lambda a: h * (1 + sin(w * a)) * log(a) * atan(a / 20), ages=(15, 49))


# Populations


def exponential(draw, _):
    scale = draw(15, 60)
    return Part(_text("1000*exp(-a/{})", scale), lambda a: 1000 * exp(-a / real(scale)))


def pyramid(draw, _):
    top = draw(60, 100)
    text = _text("Max(0, {} - a)", top)
    return Part(text, lambda a: max(0, real(top) - a), kinks=(real(top),))


def boom(draw, _):
    age, height = draw(5, 50), draw(0.2, 3)
    text = _text("(1 + {}*exp(-(a - {})^2/50))*(1 - tanh((a - 70)/15))", height, age)
    c, h = real(age), real(height)
    return Part(text, lambda a: (1 + h * exp(-((a - c) ** 2) / 50)) * (1 - tanh((a - 70) / 15)))


def echo(draw, _):
    pace = draw(0.1, 0.4)
    text = _text("(2 + cos({}*a))*exp(-(a/55)^2)", pace)
    return Part(text, lambda a: (2 + cos(real(pace) * a)) * exp(-((a / 55) ** 2)))


def bust(draw, mortality):
    """Survivors of births that fell at once. In n/p, survival cancels."""
    age, share = draw(2, 40), draw(0.3, 0.9)
    if not isinstance(mortality.source, laws.MortalityLaw):
        return exponential(draw, mortality)
    text = _text("Piecewise(({}, a < {}), (1, True))*", share, age)

    def n(a):
        return mortality.function(a) * (real(share) if a < real(age) else 1) if a < 300 else 0

    text += f"({mortality.source.survival})*Heaviside(300 - a)"
    return Part(text, n, kinks=(real(age), 300))


MORTALITY = (
    *(constant, de_moivre, gompertz, makeham, siler, weibull, bathtub, kannisto, gamma_gompertz),
    *(log_logistic, accident_hump, seasons, irrational_kink, sudden_loss, vanishing),
)
FERTILITY = (
    *(uniform, brass, normal, gamma_density, beta_density, hadwiger, coale_mcneil, schmertmann),
    *(arch, waves, gamma_by_mean, log_normal),
)
POPULATIONS = exponential, pyramid, boom, echo, bust
METHODS = "constant", "smooth", "midpoint"


@dataclass(frozen=True)
class FormulaCase:
    mortality: Part
    fertility: Part
    population: Part
    R0: Fraction | None
    tolerance = 0
    """How far a change of unit may move a result."""

    @classmethod
    def from_seed(cls, seed):
        """Successive seeds run through the kinds, and in time through all their pairs."""
        draw = Draw(seed)
        mortality = MORTALITY[seed % len(MORTALITY)](draw)
        kind = FERTILITY[(seed + seed // len(MORTALITY)) % len(FERTILITY)]
        fertility = kind(draw, draw(0.6, 3.5))
        if fertility.ages[1] == math.inf and draw.random() < 0.75:
            ages = max(fertility.ages[0], 10), draw(48, 60)
            fertility = replace(fertility, source=fertility.source.between(*ages), ages=ages)
        R0 = draw.choice([1, 1 + Fraction(1, 10**12), draw(0.5, 3), *[None] * 9])
        scalable = isinstance(fertility.source, laws.FertilityLaw)
        if R0 == 1 and mortality.last_hazard == 0:
            R0 = None  # on the very edge of divergence, which `rescaled` cannot hit exactly
        population = draw.choice(POPULATIONS)(draw, mortality)
        return cls(mortality, fertility, population, R0 if scalable else None)

    @property
    def _ages(self):
        last = self.mortality.ages[1]
        return self.fertility.ages[0], min(self.fertility.ages[1], last), last

    def model(self, digits):
        *ages, last = self._ages
        fertility = self.fertility.source
        return Model(
            **{self.mortality.role: self.mortality.source},
            fertility=fertility if self.R0 is None else fertility.scaled(R0=self.R0),
            fertile_ages=None if isinstance(fertility, laws.FertilityLaw) else ages,
            population=self.population.source,
            last_age=last,
            digits=digits,
        )

    def rescaled(self, model, unit, size):
        """As plain formulas, with every age multiplied by `unit` and the women by `size`."""

        def formula(part, age=f"(a/({unit}))"):
            return "(" + re.sub(r"\ba\b", age, getattr(part.source, "formula", part.source)) + ")"

        *ages, last = self._ages
        role = self.mortality.role
        height = model.evaluate(f"m(25)/{formula(self.fertility, '25')}") if self.R0 else 1
        return Model(
            **{role: formula(self.mortality) + (f"/({unit})" if role == "hazard" else "")},
            fertility=f"height*{formula(self.fertility)}/({unit})",
            fertile_ages=[age * unit for age in ages],
            population=f"({size / unit})*{formula(self.population)}",
            last_age=last * unit,
            parameters={"height": height},
            digits=10,
        )

    def truth(self, _):
        parts = self.mortality, self.fertility, self.population
        *ages, last = map(real, self._ages)
        curves = oracle.Curves(
            *(part.function for part in parts),
            ages,
            last,
            kinks=tuple(age for part in parts for age in part.kinks),
            roots=tuple(age for part in parts for age in part.roots),
            last_hazard=self.mortality.last_hazard,
        )
        return oracle.quantities(curves, self.R0 and real(self.R0))


@dataclass(frozen=True)
class TableCase:
    """The first age and the value of each group. Fertility has its last age too."""

    method: str
    mortality: tuple = field(repr=False)
    fertility: tuple = field(repr=False)
    population: tuple = field(repr=False)

    @classmethod
    def from_seed(cls, seed):
        draw, method = Draw(seed), METHODS[seed % len(METHODS)]

        def grid(first, last):
            ages = list(range(first, last + 1, 5))
            return ages if method == "midpoint" else sorted({first, last, *draw.sample(ages, 5)})

        ages = sorted({1, *grid(0, draw.choice([80, 85, 90]))})
        level, infant, daughters = draw(2e-5, 1e-4), draw(0.003, 0.15), draw(0.5, 3.5)
        hazards = [draw(1e-3, 3e-3) + level * round(math.exp(0.085 * (a + 3))) for a in ages]
        shift = 0 if method == "midpoint" else draw.choice([0, 2, Fraction(5, 2)])
        fertile = [age + shift for age in grid(15, 50)]
        rates = [daughters * draw(0.002, 0.06) for _ in fertile[1:]]
        counted = ages if method == "midpoint" else grid(0, draw.choice([70, 85, 100]))
        women = [draw(100, 900) for _ in counted]
        return cls(method, (ages, [infant, *hazards[1:]]), (fertile, rates), (counted, women))

    @property
    def tolerance(self):
        """The `smooth` method rounds its hazards, which it chooses in floats."""
        return Fraction(1, 10**10) if self.method == "smooth" else 0

    def model(self, digits, unit=1, size=1):
        def table(ages, values, kind, factor):
            edges = [age * unit for age in ages] + [math.inf] * (len(ages) == len(values))
            return Table(edges, [value * factor for value in values], kind)

        return Model.from_tables(
            table(*self.mortality, "mx", Fraction(1) / unit),
            table(*self.fertility, "daughters", Fraction(1) / unit),
            table(*self.population, "population", size),
            method=self.method,
            digits=digits,
        )

    def rescaled(self, _, unit, size):
        return self.model(10, unit, size)

    def truth(self, model):
        """Under `smooth`, the integrals are independent, but the curves are the model's own."""
        (ages, hazards), (fertile, rates), (counted, women) = (
            [list(map(real, column)) for column in table]
            for table in (self.mortality, self.fertility, self.population)
        )

        def m(a):
            return rates[bisect_right(fertile, a) - 1] if fertile[0] <= a < fertile[-1] else 0

        if self.method == "midpoint":
            return oracle.textbook(ages, hazards, list(map(m, ages)))
        steps = (
            k * (end - start) for k, (start, end) in zip(hazards, pairwise(ages), strict=False)
        )
        cumulative = list(accumulate(steps, initial=0))

        def p(a):
            i = bisect_right(ages, a) - 1
            return exp(-cumulative[i] - hazards[i] * (a - ages[i]))

        if self.method == "smooth":
            p, m = _pointwise(model.p), _pointwise(model.m)
        kinks = (*ages, *fertile, *counted)
        lived = oracle.years_lived(oracle.Curves(p, m, p, (0, 0), kinks=kinks), counted)

        def n(a):
            i = bisect_right(counted, a) - 1
            return women[i] * p(a) / lived[i]

        span = fertile[0], fertile[-1]
        return oracle.quantities(oracle.Curves(p, m, n, span, kinks=kinks, last_hazard=hazards[-1]))


def _pointwise(curve):
    return cache(lambda age: real(curve(exact(age)).midpoint))
