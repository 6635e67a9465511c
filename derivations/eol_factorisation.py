"""Espenshade, Olgiati and Levin (2011): Eq. 1, and the three cases in which it is exact."""

from lotka import Derivation

PRODUCT = "(Q/P)*(S2/Q)"

identity = Derivation("Total momentum is nonstable × stable × offset", "S1/P").step(
    "(Q/P)*(S2/Q)*(S1/S2)", "multiply and divide by Q and by S2"
)

inexact = Derivation("Eq. 1 is not exact in general", "S1/P").differs(
    PRODUCT, "the offset S1/S2 is not 1"
)

stable_population = (
    Derivation("Eq. 1 is exact for a stable population", "S1/P", assuming=["c(x) = c_r(x)"])
    .step("S2/Q", "Eq. 5 becomes Eq. 9")
    .step(PRODUCT, "Q/P = 1, by Eq. 8")
)

replacement = (
    Derivation("Eq. 1 is exact at replacement", "S1/P", assuming=["R0 = 1"])
    .step("Q/P", "r = 0, m = m_0 and c_r = c_0, so Eq. 5 becomes Eq. 8")
    .step(PRODUCT, "S2/Q = 1, by Eq. 9")
)

stationary_population = (
    Derivation(
        "A stationary population has no momentum of any kind",
        "S1/P",
        assuming=["R0 = 1", "c(x) = c_0(x)"],
    )
    .step("Q/P", "as at replacement")
    .step("S2/Q", "as for a stable population")
    .step("1", "the weights sum to one")
)
