"""Goldstein's frontier t = k·a for any population, not only a stable one.

A woman aged x at time 0 crosses it at age x/(1 − k). Afterwards net maternity is phi_2, which
is at replacement and has the mean age A_2.
"""

from lotka import Derivation

DAUGHTERS = "d(x) = Integral(phi(a), (a, x, x/(1 - k))) + Integral(phi_2(a), (a, x/(1 - k), beta))"
TERMS = [
    "0 <= k < 1",
    "phi_2(a) = f(a)*phi(a)",
    "Integral(phi_2(a), (a, 0, beta)) = 1",
    "A_2 = Integral(a*phi_2(a), (a, 0, beta))",
    DAUGHTERS,
]
EVENTUAL_BIRTHS = "Integral(n(x)/p(x)*d(x), (x, 0, beta))/A_2"

eventual_births = (
    Derivation("The eventual births", "B_inf", TERMS)
    .cited(
        "Integral(n(x)/p(x)*Piecewise((phi(a), a - x < k*a), (phi_2(a), True)),"
        " (a, x, beta), (x, 0, beta))/A_2",
        "the renewal theorem",
    )
    .step(EVENTUAL_BIRTHS, "split each life at the frontier")
)

cohort_frontier = Derivation(
    "At k = 1 no woman now alive crosses it",
    "Integral(n(x)/p(x)*Piecewise((phi(a), a - x < k*a), (phi_2(a), True)),"
    " (a, x, beta), (x, 0, beta))",
    ["k = 1"],
).step("Integral(n(x)/p(x)*phi(a), (a, x, beta), (x, 0, beta))", "x/(1 − k) is infinite")

stable_start = Derivation(
    "A stable start gives Goldstein's Eq. 6", EVENTUAL_BIRTHS, [*TERMS, "n(x) = exp(-r*x)*p(x)"]
).step(
    "Integral(exp(r*(k - 1)*a)*(phi(a) - phi_2(a)), (a, 0, beta))/(r*A_2)",
    "reverse the order of integration; Lotka's equation",
)

offset = Derivation(
    "The offset is still a covariance",
    "e0*Integral((n(x) - Q*c_r(x))/p(x)*d(x), (x, 0, beta))/A_2",
    [
        *TERMS,
        "w(x) = Integral(exp(-r*a)*phi(a), (a, x, beta))/A_r",
        "u(x) = n(x)/c_r(x)",
        "h(x) = d(x)/(p(x)*v(x))",
    ],
).step(
    "b*e0*A_r/A_2*(Integral(w(x)*u(x)*h(x), (x, 0, beta))"
    " - Integral(w(x)*u(x), (x, 0, beta))*Integral(w(x)*h(x), (x, 0, beta)))",
    "Q is the mean of u",
)
