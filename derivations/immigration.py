"""Constant immigration I(x), below some age w, with immigrants taking the native rates."""

from lotka import Derivation

TERMS = [
    "w > 0",
    "I(x) = Piecewise((f(x), x < w), (0, True))",
    "g(x) = Integral(phi(a), (a, x, beta))/p(x)",
]
DAUGHTERS = "Integral(I(x)*g(x), (x, 0, beta))"
STATIONARY = [*TERMS, "N(a) = B*p(a) + Integral(I(x)*p(a)/p(x), (x, 0, a))"]

births = (
    Derivation(
        "Below replacement, the births B of the stationary population N(a)",
        "B",
        [*STATIONARY, "R0 < 1", "Integral(m(a)*N(a), (a, 0, beta)) = B"],
    )
    .step("Integral(m(a)*N(a), (a, 0, beta))", "the population gives its own births")
    .step(f"R0*B + {DAUGHTERS}", "reverse the order of integration")
    .step(f"{DAUGHTERS}/(1 - R0)", "solve for B")
)

size = (
    Derivation(
        "Its size, which any population comes to",
        "N_inf",
        [*STATIONARY, "e(x) = Integral(p(a), (a, x, oo))/p(x)"],
    )
    .cited("Integral(N(a), (a, 0, oo))", "the renewal theorem, for R0 < 1")
    .step("e0*B + Integral(I(x)*e(x), (x, 0, oo))", "reverse the order of integration")
)

linear_growth = (
    Derivation(
        "At replacement, births that grow linearly solve the renewal equation",
        f"Integral(B(t - a)*phi(a), (a, 0, beta)) + {DAUGHTERS}",
        [*TERMS, "R0 = 1", f"s = {DAUGHTERS}/A_0", "B(t) = j + s*t"],
    )
    .step(f"j + s*(t - A_0) + {DAUGHTERS}", "R0 = 1, and the definition of A_0")
    .step("B(t)", "the slope s is the immigrants' daughters over A_0")
)

holding_inflow = (
    Derivation(
        "The inflow k·I(x) that would hold today's size P, where I(x) sustains the size N_inf",
        "Integral(k*B*p(a) + Integral(k*I(x)*p(a)/p(x), (x, 0, a)), (a, 0, oo))",
        [
            *TERMS,
            "R0 < 1",
            f"B = {DAUGHTERS}/(1 - R0)",
            "e(x) = Integral(p(a), (a, x, oo))/p(x)",
            "N_inf = e0*B + Integral(I(x)*e(x), (x, 0, oo))",
            "N_inf > 0",
            "k = P/N_inf",
        ],
    )
    .step("k*N_inf", "the births, and so the size, are proportional to the inflow")
    .step("P", "the choice of k")
)

no_limit = (
    Derivation(
        "At or above replacement, a stationary N(a) leaves the immigrants no daughters",
        DAUGHTERS,
        [*STATIONARY, "R0 >= 1", "B >= 0", "Integral(m(a)*N(a), (a, 0, beta)) = B"],
    )
    .step("(1 - R0)*B", "the population gives its own births; reverse the order of integration")
    .step("-Abs((R0 - 1)*B)", "this is not positive: so if they have daughters, there is no N(a)")
)
