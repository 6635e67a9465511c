"""The life table, and how much the lengths of lives differ."""

from lotka import Derivation

variance = (
    Derivation("The variance of the age at death", "Integral((a - e0)^2*d(a), (a, 0, oo))")
    .step("e0^2 + 2*Integral((a - e0)*l(a), (a, 0, oo))", "by parts, since l′ = −d")
    .step("lifespan_variance", "the definition of e0")
)

life_lived_and_left = (
    Derivation(
        "In a stationary population, the mean life left is the mean age",
        "Integral(e(a)*c_0(a), (a, 0, oo))",
    )
    .step("Integral(l(x), (x, a, oo), (a, 0, oo))/e0", "the definitions")
    .step("Integral(x*c_0(x), (x, 0, oo))", "reverse the order of integration")
)

gompertz_disparity = (
    Derivation(
        "Life disparity under Gompertz's law",
        "e_dagger",
        assuming=["mu(a) = A*exp(B*a)", "A > 0", "B > 0"],
    )
    .step("Integral((mu(a) - A)*l(a), (a, 0, oo))/B", "the cumulative hazard is (mu − A)/B")
    .step("(1 - A*e0)/B", "everybody dies")
)
