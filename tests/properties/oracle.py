"""Stable theory in plain mpmath, by a fixed Gauss rule. It shares no code with the package."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

from mpmath import exp, fdot, fsum, inf, legendre, log, mp, mpf
from mpmath.calculus.quadrature import GaussLegendre
from scipy.optimize import brentq

DIGITS = 36
ACCURACY = 1e-18
"""The relative error that a result is trusted to."""
_OLDEST = 700
_DEAD = exp(-130)


@dataclass(frozen=True)
class Curves:
    """p, m and n as functions of an `mpf`."""

    p: Any
    m: Any
    n: Any
    fertile_ages: tuple
    last_age: Any = inf
    kinks: tuple = ()
    roots: tuple = ()
    """The ages near which some curve is a series in the fourth root of the distance."""
    last_hazard: Any = inf


@cache
def _rule():
    """Nodes and weights on [0, 1], and for each node the weights of the integral up to it."""
    pairs = sorted(GaussLegendre(mp).calc_nodes(4, mp.prec))
    count = len(pairs)
    table = [[legendre(k, x) for k in range(count + 1)] for x, _ in pairs]
    primitives = [
        [row[1] + 1, *(row[k + 1] - row[k - 1] for k in range(1, count))] for row in table
    ]
    running = [
        [w / 4 * fdot(primitive, row) for (_, w), row in zip(pairs, table, strict=True)]
        for primitive in primitives
    ]
    return [(x + 1) / 2 for x, _ in pairs], [w / 2 for _, w in pairs], running


def _panel(start, end, roots):
    """The ages at the nodes, and the derivative of the age there."""
    nodes, width = _rule()[0], end - start
    if start in roots:
        return [(start + width * u**4, 4 * width * u**3) for u in nodes]
    if end in roots:
        return [(end - width * (1 - u) ** 4, 4 * width * (1 - u) ** 3) for u in nodes]
    return [(start + width * u, width) for u in nodes]


def _edges(curves):
    """Panels up to the last age, or to one that next to nobody reaches."""
    last = min(curves.last_age, _OLDEST)
    marks = {mpf(x) for x in (*curves.fertile_ages, *curves.kinks, *curves.roots, last)}
    edges = [mpf(0)]
    while (start := edges[-1]) < last and curves.p(start) > _DEAD:
        mark = min(x for x in marks if x > start)
        width = 7 if start < 60 else start / (9 if start < 400 else 3)
        width = min([width, *(max(2 * (start - x), 1) for x in (0, *curves.roots) if x <= start)])
        if ahead := [x - start for x in curves.roots if x > start]:
            width = min(width, max(min(ahead) * 2 / 3, 1))
        while start + 2 * width < last and curves.p(start + width) < curves.p(start) * exp(-12):
            width /= 2
        end = mark if mark - start < 1.2 * width else start + width
        edges.append((start + end) / 2 if {start, end} <= {*curves.roots} else end)
    return edges


def _beyond(function, start):
    """The integral from `start` to infinity, on panels that widen."""
    nodes, weights, _ = _rule()
    found = 0
    while True:
        width = start / 9 if start < 400 else start
        part = width * fdot(weights, [function(start + width * u) for u in nodes])
        found, start = found + part, start + width
        if part < 1e-23:
            return found


def years_lived(curves, starts):
    """The integral of p over each age group, of which the last is open."""
    edges, lived = _edges(curves), [0] * len(starts)
    for start, end in pairwise(edges):
        values = [curves.p(age) * slope for age, slope in _panel(start, end, curves.roots)]
        lived[bisect_right(starts, start) - 1] += fdot(_rule()[1], values)
    return [*lived[:-1], lived[-1] + _beyond(curves.p, edges[-1])]


def lotka_root(ages, masses):
    """The r at which the discounted masses add up to 1, by Newton's method on the logarithm."""
    ages, masses = zip(*(pair for pair in zip(ages, masses, strict=True) if pair[1]), strict=True)
    rough = [(float(age), float(mass)) for age, mass in zip(ages, masses, strict=True)]
    r = mpf(brentq(lambda s: sum(mass * math.exp(-s * age) for age, mass in rough) - 1, -0.1, 1))
    while True:
        discounted = [mass * exp(-r * age) for age, mass in zip(ages, masses, strict=True)]
        whole = fsum(discounted)
        step = log(whole) * whole / fdot(ages, discounted)
        r += step
        if abs(step) < 1e-12:
            return r


def quantities(curves, R0=None):
    """By name, each quantity that exists and a bound on its error. `R0` rescales fertility."""
    _, rule, running = _rule()
    edges, (alpha, beta) = _edges(curves), curves.fertile_ages
    panels = [_panel(start, end, curves.roots) for start, end in pairwise(edges)]
    ages = [age for panel in panels for age, _ in panel]
    weights = [w * slope for panel in panels for w, (_, slope) in zip(rule, panel, strict=True)]
    p, n = list(map(curves.p, ages)), list(map(curves.n, ages))
    young = [age for age in ages if age < beta]
    births = [weights[i] * p[i] * curves.m(a) if a > alpha else 0 for i, a in enumerate(young)]
    if R0 is not None:
        scale = R0 / fsum(births)
        births = [mass * scale for mass in births]
    r = lotka_root(young, births)
    discount = [exp(-r * age) for age in ages]
    endless = edges[-1] < curves.last_age
    alive = endless and curves.p(edges[-1]) > _DEAD

    def years(rate, factors):
        later = _beyond(lambda a: curves.p(a) * exp(-rate * a), edges[-1]) if alive else 0
        return fsum(w * x * y for w, x, y in zip(weights, p, factors, strict=True)) + later

    def prospects(factors):
        """The double integral of Eq. 2, and a generous guess at what lies past the last panel."""
        level, inner = 0, []
        for panel in panels[: len(young) // len(rule)]:
            part = [s * n[i] / p[i] / factors[i] for i, (_, s) in enumerate(panel, len(inner))]
            inner += [level + fdot(row, part) for row in running]
            level += fdot(rule, part)
        terms = [mass * factors[i] * inner[i] for i, mass in enumerate(births)]
        cut_off = 30 * terms[-1] / weights[-1] / fsum(terms) if beta > edges[-1] else 0
        return fsum(terms), cut_off

    ones = [1] * len(ages)
    R0, e0 = fsum(births), years(0, ones)
    A_0 = fdot(young, births) / R0
    A_r = fsum(a * mass * d for a, mass, d in zip(young, births, discount, strict=False))
    P = fdot(weights, n) + (_beyond(curves.n, edges[-1]) if endless else 0)
    future, cut_off = prospects(ones)
    found = {"R0": (R0, 0), "e0": (e0, 0), "A_0": (A_0, 0), "A_r": (A_r, 0), "P": (P, 0)}
    found["S1"] = future * e0 / (R0 * A_0), cut_off
    if r + curves.last_hazard > -1e-30:
        size = years(r, discount)
        future, cut_off = prospects(discount)
        found |= {"birth_rate": (1 / size, 0), "Q": (future * size / A_r, cut_off)}
    found = {name: (x, x * (ACCURACY + more)) for name, (x, more) in found.items()}
    return found | {"r": (r, ACCURACY / A_r)}


def textbook(edges, hazards, fertility):
    """The same by the midpoint rule, for groups that all the tables share."""
    alive, lived, middles = mpf(1), [], []
    for (start, end), rate in zip(pairwise(edges), hazards, strict=False):
        deaths = alive * rate * (end - start) / (1 + rate * (end - start) / 2)
        lived.append(deaths / rate)
        middles.append((start + end) / 2)
        alive -= deaths
    lived.append(alive / hazards[-1])
    middles.append(edges[-1] + 1 / hazards[-1])
    births = [x * rate for x, rate in zip(lived, fertility, strict=True)]
    r = lotka_root(middles, births)
    discount = [exp(-r * age) for age in middles]
    found = {
        "R0": fsum(births),
        "e0": fsum(lived),
        "A_0": fdot(middles, births) / fsum(births),
        "A_r": fsum(a * x * d for a, x, d in zip(middles, births, discount, strict=True)),
        "birth_rate": 1 / fdot(lived, discount),
        "r": r,
    }
    return {name: (x, abs(x) * ACCURACY) for name, x in found.items()}
