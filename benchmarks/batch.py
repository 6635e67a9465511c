"""Many tables at once: `lotka.batch` beside a loop of SciPy's quad and brentq.

Run `python benchmarks/batch.py`, or call `measure()`.
"""

import time
import tracemalloc
from bisect import bisect_right
from itertools import accumulate, pairwise
from math import exp, inf

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from lotka.batch import decompose

AGES = {
    "mortality_ages": [0, 1, *range(5, 101, 5)],
    "fertility_ages": list(range(15, 51, 5)),
    "population_ages": list(range(0, 101, 5)),
}


def draw_tables(count, seed=0):
    """Made-up tables in the UN's age groups, with R0 from about 0.5 to 3."""
    random = np.random.default_rng(seed)

    def levels(low, high):
        return random.uniform(low, high, (count, 1))

    age = np.array(AGES["mortality_ages"]) + 0.5
    mortality = levels(0.3, 3) * (0.08 * np.exp(-1.2 * age) + 0.001 + 3e-5 * np.exp(0.095 * age))
    age = np.array(AGES["fertility_ages"][:-1]) + 2.5
    fertility = levels(0.6, 3.3) * (age - 15) * (50 - age) ** 2 / 125_000
    age = np.array(AGES["population_ages"]) + 2.5
    population = np.exp(-levels(-0.01, 0.03) * age - (age / 75) ** 5)
    return mortality, fertility, population * random.uniform(0.9, 1.1, population.shape)


def with_scipy(mortality, fertility, population):
    """One table, as a careful user would do it: survival in closed form, the double integrals
    reversed, every breakpoint given to quad, and SciPy's default tolerances."""
    ages, fertile, groups = AGES.values()
    hazards = [
        0,
        *accumulate(mu * (y - x) for mu, (x, y) in zip(mortality, pairwise(ages), strict=False)),
    ]

    def p(a):
        i = bisect_right(ages, a) - 1
        return exp(-hazards[i] - mortality[i] * (a - ages[i]))

    def phi(a):
        return p(a) * fertility[bisect_right(fertile, a) - 1]

    def over_fertile_ages(f):
        return quad(f, fertile[0], fertile[-1], points=fertile[1:-1])[0]

    def over_life(f):
        return quad(f, 0, ages[-1], points=ages[1:-1])[0] + quad(f, ages[-1], inf)[0]

    def discounted(a):
        i = bisect_right(ages, a) - 1
        return exp(-r * a - hazards[i] - mortality[i] * (a - ages[i]))

    R0 = over_fertile_ages(phi)
    r = brentq(lambda r: over_fertile_ages(lambda a: exp(-r * a) * phi(a)) - 1, -0.1, 0.1)
    e0, b = over_life(p), 1 / over_life(discounted)
    A_0 = over_fertile_ages(lambda a: a * phi(a)) / R0
    A_r = over_fertile_ages(lambda a: a * exp(-r * a) * phi(a))

    young = [(x, y) for x, y in pairwise(groups) if x < fertile[-1]]
    k = [
        n / quad(p, x, y, points=[1] if x == 0 else None)[0]
        for n, (x, y) in zip(population, young, strict=False)
    ]

    def weighted_births(rate):
        """The integral of φ(a) times that of k(x)·exp(−rate·(a − x)) from 0 to a."""

        def part(i, a):
            return k[i] * (
                (exp(rate * a) - exp(rate * groups[i])) / rate if rate else a - groups[i]
            )

        before = [0, *accumulate(part(i, y) for i, (_, y) in enumerate(young))]

        def integrand(a):
            i = bisect_right(groups, a) - 1
            return phi(a) * exp(-rate * a) * (before[i] + part(i, a))

        return over_fertile_ages(integrand)

    P, Q, S1 = sum(population), weighted_births(r) / (b * A_r), weighted_births(0) * e0 / (A_0 * R0)
    stable = b * e0 * (R0 - 1) / (r * A_0 * R0)
    return {"r": r, "total": S1 / P, "nonstable": Q / P, "stable": stable}


def measure(count=100_000, looped=200, repeats=3):
    """CPU seconds per table for each side (best of `repeats`), their ratio, the largest difference
    between their answers, and the megabytes that the batch needs beyond its inputs."""
    tables = draw_tables(count)
    rows = [[table[row].tolist() for table in tables] for row in range(looped)]

    def best(work):
        times = []
        for _ in range(repeats):
            start = time.process_time()
            result = work()
            times.append(time.process_time() - start)
        return min(times), result

    batch_time, found = best(lambda: decompose(*tables, **AGES, daughters=True))
    loop_time, expected = best(lambda: [with_scipy(*row) for row in rows])
    difference = max(
        abs(getattr(found, name)[row] - value)
        for row, values in enumerate(expected)
        for name, value in values.items()
    )
    if not difference < 1e-8:
        raise AssertionError(f"the batch and SciPy differ by {difference}")

    tracemalloc.start()
    decompose(*tables, **AGES, daughters=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "batch": batch_time / count,
        "scipy": loop_time / looped,
        "ratio": (loop_time / looped) / (batch_time / count),
        "difference": float(difference),
        "megabytes": peak / 1e6,
    }


if __name__ == "__main__":
    figures = measure()
    print(
        f"lotka.batch: {figures['batch'] * 1e6:.2f} µs per table, {figures['megabytes']:.0f} MB\n"
        f"SciPy loop:  {figures['scipy'] * 1e6:.0f} µs per table\n"
        f"{figures['ratio']:.0f} times faster; answers within {figures['difference']:.0e}"
    )
