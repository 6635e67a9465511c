"""Nonstable × stable × offset, under any transition to replacement.

In year t a woman aged a has the net maternity f(a, t), which is arbitrary. Since births follow a
linear equation, a girl born in year t adds some amount u(t) to the eventual size, whoever else is
alive. So a woman aged x at the start is worth w(x), and the limits S1 and S2 become T1 and T2.
"""

from lotka import Derivation

WORTH = "w(x) = Integral(f(a, a - x)*u(a - x), (a, x, beta))/p(x)"
TERMS = [
    "T1 = Integral(n(x)*w(x), (x, 0, beta))",
    "T2 = Integral(Q*c_r(x)*w(x), (x, 0, beta))",
    "T2 > 0",
]

linearity = (
    Derivation("The eventual size is linear in the first population", "N_inf", [WORTH])
    .cited(
        "Integral(n(x)/p(x)*f(a, a - x)*u(a - x), (a, x, beta), (x, 0, beta))",
        "the renewal equation is linear: sum over the daughters of those alive at the start",
    )
    .step("Integral(n(x)*w(x), (x, 0, beta))", "collect each woman's daughters")
)

factorisation = (
    Derivation("For any worth w, the nonstable factor is the same Q/P", "T1/P", TERMS)
    .step("(Q/P)*(T2/Q)*(T1/T2)", "nonstable × stable × offset")
    .step(
        "Integral(c(x)*v(x), (x, 0, beta))/(b*A_r)*Integral(c_r(x)*w(x), (x, 0, beta))*(T1/T2)",
        "the first factor is free of the transition, and the second of the population",
    )
)

stable_start = (
    Derivation("From a stable start the offset is 1", "T1/T2", [*TERMS, "n(x) = k*c_r(x)"])
    .step("k/Q", "both limits are multiples of one integral")
    .step("1", "a stable population is its own stable equivalent")
)
