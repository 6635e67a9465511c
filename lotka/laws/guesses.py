"""Starting values for fitting, read off the table itself so that they suit any unit of age."""

from collections.abc import Mapping
from itertools import product

import numpy as np
from scipy.special import exprel

from lotka.laws import fertility, mortality
from lotka.laws.averages import Floats
from lotka.laws.law import Law

Guess = tuple[float, ...]
"""A law's parameters, in the order of its signature."""


def mortality_guesses(
    law: type[Law], lower: Floats, upper: Floats, rates: Floats, held: Mapping[str, float]
) -> list[Guess]:
    """Lines through the logarithms of the rates, sums of exponentials, and a few variations."""
    age, last, least = (lower + upper) / 2, upper[-1], rates.min()
    old = slice(max(0, min(len(age) // 2, len(age) - 2)), None)

    def trend(x: Floats, y: Floats) -> float:
        return float(np.polyfit(x, y, 1)[0]) if len(x) > 1 else 0

    def line(values: Floats) -> Guess:
        """The level and slope of an exponential through these values."""
        slope = held.get("slope", trend(age, np.log(values)))
        return np.exp(np.mean(np.log(values) - slope * age)), slope

    slope = held.get("slope", max(trend(age[old], np.log(rates[old])), 0.1 / last))
    level = np.exp(np.mean(np.log(rates[old]) - slope * age[old]))
    steeper = (level * np.exp(-slope * last / 2), 1.5 * slope)
    powers = []
    for part in (old, slice(None)):
        shape = np.clip(1 + trend(np.log(age[part]), np.log(rates[part])), 0.1, 30)
        scale = np.exp(np.mean(np.log(shape * age[part] ** (shape - 1) / rates[part])) / shape)
        powers += [(shape, scale), (2 * shape, scale)]
    guesses: dict[type[Law], list[Guess]] = {
        mortality.Constant: [(np.median(rates),)],
        mortality.DeMoivre: [(last * factor,) for factor in (1, 1.01, 1.3, 3)],
        mortality.Gompertz: [line(rates), (level, slope)],
        mortality.Makeham: [(least / 2, level, slope), (least, *steeper)],
        mortality.Siler: [
            (2 * rates[0], decline, least / 2, *senescence)
            for decline in (0.5 / age[0], 5 / last)
            for senescence in ((level, slope), steeper)
        ],
        mortality.Weibull: powers,
        mortality.Kannisto: [line(rates), (level, slope), steeper],
        mortality.GammaGompertz: [(*line(rates), 0.1), (*steeper, 0.3), (*steeper, 2)],
        mortality.LogLogistic: powers,
    }
    found = guesses[law]
    if law is mortality.Kannisto and least > 1:
        odds, rate = line(rates / (rates - 1))
        found += [(-max(odds, 1.01), abs(rate))]
    if (constant := held.get("constant", 0)) < 0:  # a level that outweighs it from birth on
        factor, rate = line(rates - constant)
        lifted = (constant, max(factor, -1.01 * constant), abs(rate))
        found += [lifted if law is mortality.Makeham else (rates[0], 5 / last, *lifted)]
    if law is mortality.Makeham:
        found += _exponential_sums(lower, upper, rates, {"level": held.get("slope")}, held)
    if law is mortality.Siler:
        given = {"infant": -held["decline"] if "decline" in held else None}
        sums = _exponential_sums(lower, upper, rates, given | {"level": held.get("slope")}, held)
        found += [(infant, -rate, constant, *rest) for constant, infant, rate, *rest in sums]
    if law is mortality.GammaGompertz:  # its reciprocal is of Makeham's form
        sums = _exponential_sums(lower, upper, 1 / rates, {"level": None}, {})
        found += [
            (1 / (steady + factor), -rate, -steady * rate)
            for steady, factor, rate in sums
            if steady + factor > 0
        ]
    return found


def _exponential_sums(
    lower: Floats,
    upper: Floats,
    values: Floats,
    terms: Mapping[str, float | None],
    held: Mapping[str, float],
) -> list[Guess]:
    """Close sums of a constant and exponentials: the constant, then each factor and its rate.

    `terms` has the name of each factor, and its rate if that is known. With the other rates from
    a grid, the factors solve a linear problem. The best sum is kept for each pattern of signs.
    """
    widths, last = upper - lower, upper[-1]
    grid = [*-np.geomspace(0.3 / last, 3 / widths.min(), 16), *np.geomspace(0.3, 30, 12) / last]
    names = ["constant", *terms]
    free = np.array([name not in held for name in names])
    best: dict[Guess, Guess] = {}
    trials = []
    for rates in product(*(grid if rate is None else [rate] for rate in terms.values())):
        means = np.array([np.exp(r * lower) * exprel(r * widths) / values for r in (0, *rates)]).T
        sizes = means.max(axis=0)
        if len(set(rates)) < len(rates) or not (np.isfinite(sizes) & (sizes > 0)).all():
            continue
        if len(rates) == 2 and rates[0] > rates[1] and held.keys() <= {"constant"}:
            continue  # the same sum as with its terms exchanged
        factors = np.array([held.get(name, 0.0) for name in names])
        solved = np.linalg.lstsq((means / sizes)[:, free], 1 - means @ factors, rcond=None)[0]
        factors[free] = solved / sizes[free]
        pairs = np.column_stack([factors[1:], rates]).ravel()
        trials.append((np.square(means @ factors - 1).sum(), (factors[0], *pairs)))
    for _, guess in sorted(trials):
        best.setdefault(tuple(np.sign(guess[1:])), guess)
    return list(best.values())[:4]


def fertility_guesses(law: type[Law], lower: Floats, upper: Floats, rates: Floats) -> list[Guess]:
    """Parameters that match the table's mean and variance, from a few choices of the end ages."""
    age, widths = (lower + upper) / 2, upper - lower
    mean = np.average(age, weights=rates * widths)
    variance = np.average((age - mean) ** 2 + widths**2 / 12, weights=rates * widths)
    sd, peak = np.sqrt(variance), age[rates.argmax()]

    def before(deviations: float) -> float:
        return float(mean - deviations * sd)

    def beta(start: float, end: float) -> Guess:
        size = max((mean - start) * (end - mean) / variance - 1, 0.5)
        return (
            start,
            end,
            size * (mean - start) / (end - start),
            size * (end - mean) / (end - start),
        )

    starts = [before(deviations) for deviations in (1.5, 2, 3, 5)]
    fertile = np.flatnonzero(rates)  # the curve may start and end within the outermost of these
    onset, close = (
        age[fertile[0]] - widths[fertile[0]] / 4,
        age[fertile[-1]] + widths[fertile[-1]] / 4,
    )
    guesses: dict[type[Law], list[Guess]] = {
        fertility.Uniform: [(onset, close)]
        + [
            (before(back), mean + forth * sd)
            for back in (1.2, 1.73, 2.2)
            for forth in (1.2, 1.73, 2.2)
        ],
        fertility.Brass: [(before(2 * wide), mean + 3 * wide * sd) for wide in (0.8, 1, 1.2)],
        fertility.Normal: [(mean, sd)],
        fertility.GammaByMean: [(mean, sd)],
        fertility.LogNormal: [(mean, sd)],
        fertility.Gamma: [
            (x, (mean - x) ** 2 / variance, variance / (mean - x)) for x in (*starts, onset)
        ],
        fertility.Beta: [
            beta(start, mean + forth * sd) for start in starts[:3] for forth in (2.5, 4)
        ]
        + [beta(onset, close)],
        fertility.Hadwiger: [(mean, mean / np.sqrt(2 * variance))],
        fertility.CoaleMcNeil: [(before(11.36 / 6.58), sd / 6.58)],
        fertility.Schmertmann: [
            (min(start, top - sd), top, top + 1.2 * sd)
            for start in starts[1:3]
            for top in (peak, mean)
        ],
    }
    return guesses[law]
