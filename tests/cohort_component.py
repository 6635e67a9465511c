"""A cohort-component projection in NumPy, which shares nothing with the package but formulas."""

import numpy as np
import pytest

from lotka import Model

STEP = 0.05


class Cohorts:
    """Makeham's hazard and Brass's fertility, on the middles of narrow age groups."""

    def __init__(self, level, slope=0.1):
        self.level, self.slope = level, slope
        self.a = a = np.arange(STEP / 2, 130, STEP)
        self.p = np.exp(-0.002 * a - 3e-5 / slope * np.expm1(slope * a))
        self.m = np.where((a > 15) & (a < 50), level * (a - 15) * (50 - a) ** 2, 0)
        self.n = np.exp(-((a / 45) ** 2)) * (1 + np.sin(a / 4) / 5)
        self.R0 = STEP * self.p @ self.m

    def model(self, digits=10):
        return Model(
            hazard="0.002 + 0.00003*exp(slope*a)",
            fertility="level*(a - 15)*(50 - a)^2",
            fertile_ages=(15, 50),
            population="exp(-(a/45)^2)*(1 + sin(a/4)/5)*Heaviside(130 - a)",
            parameters={"level": self.level, "slope": self.slope},
            digits=digits,
        )

    def project(self, n, m, years=500, arrivals=0.0):
        """Births and size after each step, and the last density."""
        cohorts, fertile, lives = n / self.p, STEP * self.p * m, STEP * self.p
        entering = STEP / 2 * arrivals / self.p
        births, sizes = [], []
        for _ in range(round(years / STEP)):
            before = fertile @ cohorts
            cohorts = np.concatenate([[0], (cohorts + entering)[:-1]]) + entering
            births.append(fertile @ cohorts)
            cohorts[0] += (before + births[-1]) / 2
            sizes.append(lives @ cohorts)
        return np.array(births), np.array(sizes), cohorts * self.p

    def limit(self, n):
        return self.project(n, self.m / self.R0)[1][-1]

    def stable_equivalent(self, n):
        """r, and the stable population that the projection merges with."""
        _, sizes, _ = self.project(n, self.m)
        r = np.log(sizes[-1] / sizes[-1001]) / (1000 * STEP)
        shape = self.p * np.exp(-r * self.a)
        return r, sizes[-1] * np.exp(-500 * r) * shape / (STEP * shape.sum())

    def momentum(self, n=None):
        n = self.n if n is None else n
        r, stable = self.stable_equivalent(n)
        P, Q, S1, S2 = STEP * n.sum(), STEP * stable.sum(), self.limit(n), self.limit(stable)
        return {"r": r, "total": S1 / P, "nonstable": Q / P, "stable": S2 / Q, "offset": S1 / S2}


@pytest.fixture(scope="session")
def projected():
    return Cohorts


@pytest.fixture(scope="session")
def growing():
    return Cohorts(1.5e-5)


@pytest.fixture(scope="session")
def shrinking():
    return Cohorts(6e-6)
