"""Starting values for fitting, read off the table itself so that they suit any unit of age."""

import numpy as np

from lotka.laws import fertility, mortality
from lotka.laws.averages import Floats
from lotka.laws.law import Law

Guess = tuple[float, ...]
"""A law's parameters, in the order of its signature."""


def mortality_guesses(lower: Floats, upper: Floats, rates: Floats) -> dict[type[Law], list[Guess]]:
    """Lines through the logarithms of the older half of the rates, and a few variations."""
    age, last, least = (lower + upper) / 2, upper[-1], rates.min()
    old = slice(max(0, min(len(age) // 2, len(age) - 2)), None)

    def trend(x: Floats, y: Floats) -> float:
        return float(np.polyfit(x, y, 1)[0]) if len(x) > 1 else 0

    slope = max(trend(age[old], np.log(rates[old])), 0.1 / last)
    level = np.exp(np.mean(np.log(rates[old]) - slope * age[old]))
    steeper = (level * np.exp(-slope * last / 2), 1.5 * slope)
    powers = []
    for part in (old, slice(None)):
        shape = np.clip(1 + trend(np.log(age[part]), np.log(rates[part])), 0.1, 30)
        scale = np.exp(np.mean(np.log(shape * age[part] ** (shape - 1) / rates[part])) / shape)
        powers += [(shape, scale), (2 * shape, scale)]
    return {
        mortality.Constant: [(np.median(rates),)],
        mortality.DeMoivre: [(last * factor,) for factor in (1, 1.01, 1.3, 3)],
        mortality.Gompertz: [(level, slope)],
        mortality.Makeham: [(least / 2, level, slope), (least, *steeper)],
        mortality.Siler: [
            (2 * rates[0], decline, least / 2, *senescence)
            for decline in (0.5 / age[0], 5 / last)
            for senescence in ((level, slope), steeper)
        ],
        mortality.Weibull: powers,
        mortality.Kannisto: [(level, slope), steeper],
        mortality.GammaGompertz: [(level, slope, 0.1), (*steeper, 0.3), (*steeper, 2)],
        mortality.LogLogistic: powers,
    }


def fertility_guesses(lower: Floats, upper: Floats, rates: Floats) -> dict[type[Law], list[Guess]]:
    """Parameters that match the table's mean and variance, from a few choices of the end ages."""
    age, widths = (lower + upper) / 2, upper - lower
    mean = np.average(age, weights=rates * widths)
    variance = np.average((age - mean) ** 2 + widths**2 / 12, weights=rates * widths)
    sd, peak = np.sqrt(variance), age[rates.argmax()]

    def before(deviations: float) -> float:
        return float(max(mean - deviations * sd, mean / 20))

    def beta(start: float, end: float) -> Guess:
        size = max((mean - start) * (end - mean) / variance - 1, 0.5)
        return (
            start,
            end,
            size * (mean - start) / (end - start),
            size * (end - mean) / (end - start),
        )

    starts = [before(deviations) for deviations in (1.5, 2, 3, 5)]
    return {
        fertility.Uniform: [
            (before(back), mean + forth * sd)
            for back in (1.2, 1.73, 2.2)
            for forth in (1.2, 1.73, 2.2)
        ],
        fertility.Brass: [(before(2 * wide), mean + 3 * wide * sd) for wide in (0.8, 1, 1.2)],
        fertility.Normal: [(mean, sd)],
        fertility.Gamma: [(x, (mean - x) ** 2 / variance, variance / (mean - x)) for x in starts],
        fertility.Beta: [
            beta(start, mean + forth * sd) for start in starts[:3] for forth in (2.5, 4)
        ],
        fertility.Hadwiger: [(mean, mean / np.sqrt(2 * variance))],
        fertility.CoaleMcNeil: [(before(11.36 / 6.58), sd / 6.58)],
        fertility.Schmertmann: [
            (min(start, 0.9 * top), top, top + 1.2 * sd)
            for start in starts[1:3]
            for top in (peak, mean)
        ],
    }
