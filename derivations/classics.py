"""Classical identities of the stable population and the life table."""

from lotka import Derivation

value_at_birth = (
    Derivation("A newborn's reproductive value is one", "v(0)")
    .step("Integral(exp(-r*a)*p(a)*m(a), (a, 0, beta))", "the definition of v, and p(0) = 1")
    .step("1", "Lotka's equation")
)

value_by_age = (
    Derivation("The differential equation of reproductive value", "Derivative(v(x), x)")
    .step(
        "Derivative(exp(r*x)/p(x), x)*Integral(exp(-r*a)*phi(a), (a, x, beta)) - m(x)",
        "the product rule, and Leibniz's",
    )
    .step("(r + mu(x))*v(x) - m(x)", "p′ = −μp")
)

births_less_deaths = (
    Derivation("The birth rate less the death rate is r", "b - Integral(mu(a)*c_r(a), (a, 0, oo))")
    .step("b + b*Integral(exp(-r*a)*Derivative(p(a), a), (a, 0, oo))", "p′ = −μp")
    .step("r*b*Integral(exp(-r*a)*p(a), (a, 0, oo))", "by parts")
    .step("r", "the definition of b")
)

total_value = (
    Derivation(
        "The reproductive value of the stable population", "Integral(c_r(x)*v(x), (x, 0, beta))"
    )
    .step("b*Integral(exp(-r*a)*phi(a), (a, x, beta), (x, 0, beta))", "the definitions")
    .step("b*Integral(a*exp(-r*a)*phi(a), (a, 0, beta))", "reverse the order of integration")
    .step("b*A_r", "the definition of A_r")
)

entropy = (
    Derivation(
        "Keyfitz's entropy is the life lost at death, as a share of e0",
        "-Integral(p(a)*log(p(a)), (a, 0, oo))/e0",
        assuming=["e(x) = Integral(p(a), (a, x, oo))/p(x)"],
    )
    .step("Integral(p(a)*mu(x), (x, 0, a), (a, 0, oo))/e0", "−log p is the cumulative hazard")
    .step("Integral(mu(x)*p(a), (a, x, oo), (x, 0, oo))/e0", "reverse the order of integration")
    .step("Integral(mu(x)*p(x)*e(x), (x, 0, oo))/e0", "the definition of e(x)")
)
