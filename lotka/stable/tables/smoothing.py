"""The shapes of the hazard within age groups that the `smooth` method uses.

Floats serve only to choose the shapes. Each parameter is then rounded to a short decimal,
and those decimals define the model, whose results are certified like any other.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

_STEEPEST = 40.0
"""Within a group, the logarithm of the hazard changes by at most this."""
_EXTINCT = 50.0
"""Beyond this cumulative hazard, survival is lost in a float's rounding."""


def rounded(number: float, digits: int = 13) -> Fraction:
    """The decimal of that many significant digits nearest to the number."""
    return Fraction(f"{number:.{digits - 1}e}")


# Below, a group has width 1. Its hazard is proportional to exp(tilt·t), and integrates to `total`.


def _share(tilt: float, t: float) -> float:
    return math.expm1(tilt * t) / math.expm1(tilt) if tilt else t


def _time_of_death(total: float, tilt: float) -> float:
    """a = (L − p(1))/q, the mean time lived in the group by those who die in it."""
    from scipy.integrate import quad

    end = 1.0
    if total > _EXTINCT:
        part = _EXTINCT / total
        end = math.log1p(part * math.expm1(tilt)) / tilt if tilt else part

    def dying_later(t: float) -> float:
        so_far = total * _share(tilt, t)
        return math.exp(-so_far) * math.expm1(so_far - total) / math.expm1(-total)

    return float(quad(dying_later, 0, end, epsabs=1e-15, epsrel=1e-13, full_output=True)[0])


def total_for_rate(rate: float, tilt: float) -> float:
    """The cumulative hazard at which deaths over time lived, q/(p(1) + a·q), equal `rate`."""
    from scipy.optimize import brentq

    def excess(log_total: float) -> float:
        total = math.exp(log_total)
        dying = -math.expm1(-total)
        return dying / (math.exp(-total) + _time_of_death(total, tilt) * dying) / rate - 1

    # The rate rises with the total, and exceeds it if and only if the hazard rises.
    start, step = math.log(rate), -1.0 if excess(math.log(rate)) > 0 else 1.0
    while excess(start + step) * step < 0 and abs(step) < 200:
        step *= 2
    return math.exp(brentq(excess, start, start + step, xtol=1e-15, rtol=1e-15))


def tilt_for_time_of_death(total: float, time: float) -> float | None:
    """The tilt at which those who die in the group live `time` in it, if there is one."""
    from scipy.optimize import brentq

    def excess(tilt: float) -> float:
        return _time_of_death(total, tilt) - time

    if excess(-_STEEPEST) * excess(_STEEPEST) >= 0:
        return None
    return float(brentq(excess, -_STEEPEST, _STEEPEST, xtol=1e-14))


def tilts(edges: Sequence[float], rates: Sequence[float]) -> list[float]:
    """How much the log hazard changes across each closed group, judged by its neighbours.

    Between two closed groups, the slope is that of the chord through their log rates, as in
    Greville's formula for ax. A hazard that falls from birth falls far too steeply for a chord:
    there it is made to end the first group at the level at which the second begins.
    """
    widths = [end - start for start, end in pairwise(edges) if end != math.inf]
    middles = [start + width / 2 for start, width in zip(edges, widths, strict=False)]
    infancy = len(widths) > 2 and edges[0] == 0 and rates[0] > rates[1] > 0
    found = []
    for i, width in enumerate(widths):
        first = 1 if infancy and i else 0
        near = [j for j in (i - 1, i, i + 1) if first <= j < len(widths) and rates[j] > 0]
        slope = 0.0
        if len(near) > 1 and rates[i] > 0:
            rise = math.log(rates[near[-1]]) - math.log(rates[near[0]])
            slope = rise / (middles[near[-1]] - middles[near[0]])
        found.append(min(max(slope * width, -4.0), 4.0))
    if infancy:
        from scipy.optimize import brentq

        def height(tilt: float) -> float:  # of the hazard at a group's end, over its mean
            return -tilt / math.expm1(-tilt) if tilt else 1.0

        target = max(rates[1] * height(-found[1]) / rates[0], height(-12.0))
        if target < height(found[0]):
            found[0] = float(brentq(lambda tilt: height(tilt) - target, -13.0, 0.0, xtol=1e-14))
    return found


def survivors_between(
    widths: Sequence[float], means: Sequence[float], from_birth: bool
) -> list[float]:
    """Survival at the edges of groups, from its mean in each: lx from Lx alone.

    The fall in log survival from one mean to the next is shared between the two groups in
    proportion to width × hazard. A hazard is the harmonic mean of the falls on either side,
    which keeps infant deaths from spilling into the next group.
    """
    logs = [math.log(mean) for mean in means]
    falls = [a - b for a, b in pairwise(logs)]
    slopes = [2 * fall / sum(pair) for fall, pair in zip(falls, pairwise(widths), strict=True)]
    at_birth = -2 * logs[0] / widths[0]
    sides = [at_birth if from_birth or not slopes else slopes[0], *slopes]
    sides.append(sides[-1] ** 2 / sides[-2] if len(sides) > 2 and sides[-2] else sides[-1])
    sides[-1] = min(sides[-1], 2 * sides[-2])
    weights = [
        width * (2 * a * b / (a + b) if a + b else 0.0)
        for width, (a, b) in zip(widths, pairwise(sides), strict=True)
    ]
    inner = [
        log - fall * (a / (a + b) if a + b else 0.5)
        for log, fall, (a, b) in zip(logs, falls, pairwise(weights), strict=False)
    ]
    first = 0.0 if from_birth else min(0.0, logs[0] + weights[0] / 2)
    return [math.exp(log) for log in (first, *inner, logs[-1] - weights[-1] / 2)]


def total_for_mean(mean: float) -> float:
    """The constant hazard at which survival has that mean: (1 − exp(−total))/total = mean."""
    from scipy.optimize import brentq

    if mean >= 1:
        return 0.0
    return float(brentq(lambda x: -math.expm1(-x) / x - mean, 1e-300, 2 / mean, xtol=1e-17))
