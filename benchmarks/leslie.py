"""A large Leslie matrix: certified values beside the floats of the matpopmod package.

Run `python benchmarks/leslie.py`, or call `measure()`.
"""

import time
import warnings

import numpy as np

import lotka


def rates(classes):
    """A made-up human life of 100 years, cut into so many classes."""
    width = 100 / classes
    age = width * (np.arange(classes) + 1)
    fertility = width * np.where((age > 15) & (age < 50), (age - 15) * (50 - age) ** 2 / 80_000, 0)
    survival = np.exp(-width * (0.002 + 3e-5 * np.exp(0.095 * age[:-1])))
    return fertility.round(8), survival.round(8)


def with_lotka(fertility, survival):
    leslie = lotka.Leslie(fertility, survival)
    vectors = leslie.stable_distribution, leslie.reproductive_value
    scalars = leslie.growth_factor, leslie.R0, leslie.A_r, leslie.damping_ratio
    return np.array([float(value) for part in (scalars, *vectors) for value in part])


def with_matpopmod(fertility, survival):
    import matpopmod

    births = np.outer(np.eye(len(fertility))[0], fertility)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of the classes past childbearing
        model = matpopmod.MPM(S=np.diag(survival, -1), F=births)
        scalars = model.lmbd, model.R0, model.T_a, model.damping_ratio
        return np.array([*scalars, *model.w, *model.v / model.v[0]])


def measure(classes=500, repeats=3):
    """The best CPU seconds of each for λ, R0, A_r, the damping ratio, w and v; and their gap."""
    inputs, figures, results = rates(classes), {}, []
    for name, work in (("lotka", with_lotka), ("matpopmod", with_matpopmod)):
        times = []
        for _ in range(repeats):
            start = time.process_time()
            result = work(*inputs)
            times.append(time.process_time() - start)
        figures[name] = min(times)
        results.append(result)
    figures["difference"] = float(abs(results[0] - results[1]).max())
    if not figures["difference"] < 1e-6:
        raise AssertionError(f"Lotka and matpopmod differ by {figures['difference']}")
    return figures


if __name__ == "__main__":
    for size in (20, 100, 500):
        found = measure(size)
        print(
            f"{size:>3} classes: Lotka {found['lotka']:.3f} s, certified to 15 digits; "
            f"matpopmod {found['matpopmod']:.3f} s; within {found['difference']:.0e}"
        )
