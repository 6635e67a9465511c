"""Goldstein (2002): Eqs. 3 and 8 to 11, each with the order of its error as r tends to 0."""

from lotka import Derivation

INTEGRAL = "Integral(exp(r*(k - 1)*a)*phi(a), (a, 0, beta))"
BIRTHS = f"(1 - 1/R0)/(r*A_0)*{INTEGRAL}"
VARIANCE = "V = Integral((a - A_0)^2*phi(a), (a, 0, beta))/R0"

cumulants = (
    Derivation("The cumulant expansion (Eqs. 8 and 9)", f"log({INTEGRAL})", [VARIANCE])
    .approximately(
        "log(R0) + (k - 1)*r*A_0 + (k - 1)^2*V*r^2/2",
        "Eq. 9, with the mean and variance of phi/R0",
        small="r",
        order=3,
    )
    .approximately("log(R0) + (k - 1)*r*A_0", "drop the variance", small="r", order=2)
    .approximately("k*log(R0)", "log R0 is nearly r·A_0", small="r", order=2)
)

eventual_births = (
    Derivation("The eventual births (Eqs. 3 and 10)", BIRTHS, [VARIANCE])
    .approximately(
        "R0^k*(R0 - 1)/(r*A_0*R0)*(1 - k*(1 - k)*V*r^2/2)",
        "Eq. 3 is too high by k(1 − k)·V·r²/2",
        small="r",
        order=3,
    )
    .approximately("R0^k*(R0 - 1)/(r*A_0*R0)", "Eq. 3", small="r", order=2)
    .approximately(
        "R0^(k - 1/2)*(1 - r*V/(2*A_0))", "Frauenthal's R0^(−1/2), corrected", small="r", order=2
    )
    .approximately("R0^(k - 1/2)", "Eq. 10, which leaves out r·V/(2·A_0)", small="r", order=1)
)

momentum = Derivation("Momentum (Eq. 11)", f"b*e0*{BIRTHS}").approximately(
    "b*e0*R0^(k - 1/2)", "Eq. 10, times b·e0", small="r", order=1
)
