"""Espenshade, Olgiati and Levin (2011): from stable momentum, Eq. 9, to Keyfitz's formula."""

from lotka import Derivation

KEYFITZ = "b*e0*(R0 - 1)/(r*A_0*R0)"

keyfitz = (
    Derivation("Stable momentum is Keyfitz's momentum (Eqs. 9 to 11)", "S2/Q")
    .step(
        "Integral(c_r(x)/c_0(x)*Integral(p(a)*m_0(a), (a, x, beta)), (x, 0, beta))/A_0",
        "Eq. 9: Eq. 5 for a stable population",
    )
    .step(
        "Integral(b*exp(-r*x)*p(x)/(p(x)/e0)*Integral(p(a)*m(a), (a, x, beta)), (x, 0, beta))"
        "/(A_0*R0)",
        "Eq. 10",
    )
    .step(
        "b*e0/(A_0*R0)*Integral(exp(-r*x)*p(a)*m(a), (x, 0, a), (a, 0, beta))",
        "Eq. 11: reverse the order of integration",
    )
    .step(
        "b*e0/(r*A_0*R0)*Integral((1 - exp(-r*a))*p(a)*m(a), (a, 0, beta))",
        "the inner integral, for r ≠ 0",
    )
    .step(KEYFITZ, "the definition of R0, and Lotka's equation")
)

without_division = Derivation("Keyfitz's quotient needs no division by r", "(R0 - 1)/r").step(
    "Integral(phi(a)*Integral(exp(-r*x), (x, 0, a)), (a, 0, beta))", "Lotka's equation"
)

at_replacement = (
    Derivation("At r = 0, where Keyfitz's formula is 0/0", "S2/Q", assuming=["r = 0"])
    .step("b*e0/(A_0*R0)*Integral(a*p(a)*m(a), (a, 0, beta))", "Eq. 11")
    .step("1", "the definition of A_0, and b·e0 = 1")
)

limit = (
    Derivation("Keyfitz's formula tends to that value", KEYFITZ)
    .approximately(
        "1 + r*(Integral(a*c_0(a), (a, 0, oo)) - Integral(a^2*phi(a), (a, 0, beta))/(2*R0*A_0))",
        "the mean age of the stationary population, less about half that of its mothers",
        small="r",
        order=2,
    )
    .approximately("1", "the limit", small="r", order=1)
)
