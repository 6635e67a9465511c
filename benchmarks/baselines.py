"""The decomposition of `siler-brass` with general tools, each used as a capable person would."""

import math
from functools import cache

import mpmath
from flint import acb, arb, ctx
from scipy.integrate import quad
from scipy.optimize import brentq

ALPHA, BETA = 15, 50


def schedules(exp, sin, one):
    """p, m and n in any arithmetic. Survival is in closed form, to spare the baselines work."""
    infant, background, senescent = one / 15, one / 1000, one * 3 / 10000

    def p(a):
        return exp(infant * (exp(-6 * a / 5) - 1) - background * a - senescent * (exp(a / 10) - 1))

    def m(a):
        return (a - ALPHA) * (BETA - a) ** 2 / 60000

    def n(a):
        return exp(-a / 60 - a * a / 3000) * (1 + sin(a / 5) / 10)

    return p, m, n


def decomposition(r, R0, e0, b, A_r, A_0, P, discounted, undiscounted):
    """The last two are the double integrals of Eqs. 2 and 4."""
    Q, S1 = discounted / (b * A_r), undiscounted * e0 / (A_0 * R0)
    stable = b * e0 * (R0 - 1) / (r * A_0 * R0)
    return {"r": r, "e0": e0, "total": S1 / P, "nonstable": Q / P, "stable": stable}


def _ends(digits):
    """Ages beyond which survival and the population no longer count."""
    small = (digits + 5) * math.log(10)
    return math.ceil(10 * math.log(small / 0.0003) + 1), math.ceil(math.sqrt(3000 * small))


def nested_mpmath(digits):
    """The papers' formulas as printed, with mpmath's default quadrature and root finder."""
    with mpmath.workdps(digits):
        p, m, n = schedules(mpmath.exp, mpmath.sin, mpmath.mpf(1))
        last, oldest = _ends(digits)
        life, fertile, quad = [0, 5, 50, 100, last], [ALPHA, BETA], mpmath.quad

        def births(rate, start=ALPHA, power=0):
            return quad(lambda a: a**power * mpmath.exp(-rate * a) * p(a) * m(a), [start, BETA])

        def prospects(rate):
            def integrand(x):
                return n(x) / p(x) * mpmath.exp(rate * x) * births(rate, max(x, ALPHA))

            return quad(integrand, [0, *fertile])

        r, R0 = mpmath.findroot(lambda rate: births(rate) - 1, 0.02), births(0)
        b = 1 / quad(lambda a: mpmath.exp(-r * a) * p(a), life)
        P = quad(n, mpmath.linspace(0, oldest, 12))
        means = births(r, power=1), births(0, power=1) / R0
        return decomposition(r, R0, quad(p, life), b, *means, P, prospects(r), prospects(0))


def careful_mpmath(digits):
    """Order of integration reversed, Gauss–Legendre rules, cached samples and Newton's method."""
    with mpmath.workdps(digits):
        p, m, n = map(cache, schedules(mpmath.exp, mpmath.sin, mpmath.mpf(1)))
        last, oldest = _ends(digits)
        life, fertile, exp = [0, 5, 15, 50, 100, last], [ALPHA, BETA], mpmath.exp

        def quad(function, ages):
            return mpmath.quad(function, ages, method="gauss-legendre")

        def births(rate, power=0):
            return quad(lambda a: a**power * exp(-rate * a) * p(a) * m(a), fertile)

        def prospects(rate):
            def cohorts(x):
                return n(x) / p(x) * exp(rate * x)

            young = quad(cohorts, [0, 5, ALPHA])
            return quad(
                lambda a: exp(-rate * a) * p(a) * m(a) * (young + quad(cohorts, [ALPHA, a])),
                fertile,
            )

        R0 = births(0)
        A_0 = births(0, 1) / R0
        r, step = mpmath.log(R0) / A_0, 1
        while abs(step) > mpmath.mpf(10) ** (-digits // 2 - 2):
            step = (births(r) - 1) / births(r, 1)
            r += step
        b = 1 / quad(lambda a: exp(-r * a) * p(a), life)
        P = quad(n, mpmath.linspace(0, oldest, 12))
        return decomposition(
            r, R0, quad(p, life), b, births(r, 1), A_0, P, prospects(r), prospects(0)
        )


def arb_integral(digits):
    """`acb.integral` with the order reversed. The tails are cut off, and r is not certified."""
    with ctx.workdps(digits + 3):
        p, m, n = schedules(acb.exp, acb.sin, acb(1))
        last, oldest = _ends(digits)

        def quad(function, lower, upper):
            return acb.integral(lambda a, _: function(a), lower, upper)

        def births(rate, power=0):
            return quad(lambda a: a**power * (-rate * a).exp() * p(a) * m(a), ALPHA, BETA)

        def prospects(rate):
            def cohorts(x):
                return n(x) / p(x) * (rate * x).exp()

            def so_far(a):
                # The wide boxes on which Arb bounds the outer integrand need no precise integral.
                if a.rad() > 1e-5:
                    return young + (a - ALPHA) * cohorts(a.union(acb(ALPHA)))
                return young + quad(cohorts, ALPHA, a)

            young = quad(cohorts, 0, ALPHA)
            return quad(lambda a: (-rate * a).exp() * p(a) * m(a) * so_far(a), ALPHA, BETA)

        R0 = births(0)
        A_0 = births(0, 1) / R0
        r, step = (R0.log() / A_0).mid(), acb(1)
        while abs(step) > arb(10) ** (-digits // 2 - 2):
            step = (births(r) - 1) / births(r, 1)
            r = (r + step).mid()
        b = 1 / quad(lambda a: (-r * a).exp() * p(a), 0, last)
        sizes = quad(n, 0, oldest), prospects(r), prospects(acb(0))
        found = decomposition(r, R0, quad(p, 0, last), b, births(r, 1), A_0, *sizes)
        return {
            name: value.real.mid().str(digits + 3, radius=False) for name, value in found.items()
        }


def with_scipy():
    """`quad` and `brentq` in floats, asked for all the accuracy that they will attempt."""
    p, m, n = schedules(math.exp, math.sin, 1.0)
    last, oldest = _ends(15)

    def integral(function, lower, upper):
        return quad(function, lower, upper, epsabs=0, epsrel=1e-13, limit=200)[0]

    def births(rate, power=0):
        return integral(lambda a: a**power * math.exp(-rate * a) * p(a) * m(a), ALPHA, BETA)

    def prospects(rate):
        def cohorts(x):
            return n(x) / p(x) * math.exp(rate * x)

        young = integral(cohorts, 0, ALPHA)
        return integral(
            lambda a: math.exp(-rate * a) * p(a) * m(a) * (young + integral(cohorts, ALPHA, a)),
            ALPHA,
            BETA,
        )

    R0, r = births(0), brentq(lambda rate: births(rate) - 1, -0.1, 0.1, xtol=1e-17)
    b = 1 / integral(lambda a: math.exp(-r * a) * p(a), 0, last)
    sizes = integral(n, 0, oldest), prospects(r), prospects(0)
    return decomposition(r, R0, integral(p, 0, last), b, births(r, 1), births(0, 1) / R0, *sizes)
