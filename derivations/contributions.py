"""Each age's part in the three kinds of momentum, and two results that follow from the weights."""

from lotka import Derivation

WEIGHTS = [
    "w(x) = Integral(exp(-r*a)*phi(a), (a, x, beta))/A_r",
    "w_0(x) = Integral(p(a)*m_0(a), (a, x, beta))/A_0",
]

total = Derivation("Total momentum by age", "S1/P - 1", WEIGHTS).step(
    "Integral(w_0(x)*(c(x)/c_0(x) - 1), (x, 0, beta))", "Eq. 5; the weights sum to one"
)

nonstable = Derivation("Nonstable momentum by age", "Q/P - 1", WEIGHTS).step(
    "Integral(w(x)*(c(x)/c_r(x) - 1), (x, 0, beta))", "Eq. 8; the weights sum to one"
)

stable = Derivation("Stable momentum by age", "S2/Q - 1", WEIGHTS).step(
    "Integral(w_0(x)*(c_r(x)/c_0(x) - 1), (x, 0, beta))", "Eq. 9; the weights sum to one"
)

crossover = Derivation(
    "At one age x, c_r/c_0 is stable momentum",
    "c_r(x)/c_0(x)",
    ["x = -log((R0 - 1)/(r*R0*A_0))/r"],
).step("b*e0*(R0 - 1)/(r*A_0*R0)", "Keyfitz's formula")

total_value = (
    Derivation(
        "Q grows at the rate r, whatever the births B(t) have been",
        "Derivative(Integral(B(t - a)*p(a)*v(a), (a, 0, beta)), t)",
        ["B(t) = Integral(B(t - a)*phi(a), (a, 0, beta))"],
    )
    .step(
        "r*Integral(B(t - a)*p(a)*v(a), (a, 0, beta))"
        " + B(t) - Integral(B(t - a)*phi(a), (a, 0, beta))",
        "by parts, with the differential equation of v",
    )
    .step("r*Integral(B(t - a)*p(a)*v(a), (a, 0, beta))", "the renewal equation")
)
