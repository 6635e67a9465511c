import json
from pathlib import Path

import numpy as np
import pytest

import lotka

REFERENCE = Path(__file__).parents[1] / "reference"


@pytest.fixture(scope="session")
def dynamics():
    return json.loads((REFERENCE / "dynamics.json").read_text())


@pytest.fixture(scope="session")
def reference_model():
    return lambda name, digits: lotka.Model.from_file(
        REFERENCE / "models" / f"{name}.toml", digits=digits
    )


@pytest.fixture(scope="session")
def siler(reference_model):
    return reference_model("siler-brass", 10)


@pytest.fixture(scope="session")
def cohorts():
    """An independent projection of siler-brass: the midpoint rule, cohort by cohort, in floats.

    `fertility(a, t, m, R0)` is the rate at the middle of each cell. Gives the final size, and
    its error is of the order of step².
    """

    def run(fertility, end, *, first=None, arrivals=None, start=0, step=0.05):
        def p(a):
            hazard = 0.08 * (1 - np.exp(-1.2 * a)) / 1.2 + 0.001 * a + 0.0003 * np.expm1(0.1 * a)
            return np.exp(-hazard)

        a = np.arange(step / 2, 125, step)
        m = np.where((a > 15) & (a < 50), (a - 15) * (50 - a) ** 2 / 60000, 0)
        R0, alive = step * p(a) @ m, p(a)
        n = first(a, alive) if first else np.exp(-a / 60 - a**2 / 3000) * (1 + np.sin(a / 5) / 10)
        u, gained = n / alive, 0 if arrivals is None else arrivals(a) / alive * step / 2
        for index in range(round((end - start) / step)):
            time = start + index * step
            before = step * (u * alive) @ fertility(a, time, m, R0)
            u = np.concatenate([[0], (u + gained)[:-1]]) + gained
            u[0] += (before + step * (u * alive) @ fertility(a, time + step, m, R0)) / 2
        return step * u @ alive

    return run
