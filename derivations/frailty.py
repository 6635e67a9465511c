"""Cohorts in which a person of frailty z has the hazard z·h(x), whose integral is z·H(x).

For a review, see J. W. Vaupel and T. I. Missov (2014), "Unobserved population heterogeneity: a
review of formal relationships", Demographic Research 31(22).
"""

from lotka import Derivation

_BASELINE = ["H(x) = Integral(h(a), (a, 0, x))", "h(x) > 0"]

selection = (
    Derivation(
        "The mean frailty of the survivors never rises",
        "Derivative(Z(x)/S(x), x)",
        assuming=[
            *_BASELINE,
            "g(z) > 0",
            "S(x) = Integral(g(z)*exp(-z*H(x)), (z, 0, oo))",
            "Z(x) = Integral(z*g(z)*exp(-z*H(x)), (z, 0, oo))",
        ],
    )
    .step(
        "-h(x)*Integral((z - Z(x)/S(x))^2*g(z)*exp(-z*H(x)), (z, 0, oo))/S(x)",
        "the quotient rule gives the variance of frailty among the survivors",
    )
    .step("0", "a variance is not negative", relation="<=")
)

gamma_frailty = (
    Derivation(
        "With gamma frailty of mean 1 and variance s, the cohort's hazard falls behind h",
        "mu(x)",
        assuming=[*_BASELINE, "p(x) = (1 + s*H(x))^(-1/s)", "s > 0"],
    )
    .step("h(x)/(1 + s*H(x))", "mu is the slope of −log p")
    .step("h(x)*p(x)^s", "the formula for p")
)
