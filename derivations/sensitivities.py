"""How r, e0 and the mean age respond to a parameter k of the schedules."""

from lotka import Derivation

MEAN_AGE = "Integral(a*c_r(a), (a, 0, oo))"

level_of_fertility = (
    Derivation(
        "dr/d log R0 = 1/A_r", "Derivative(r, k)/Derivative(log(R0), k)", ["m(a) = exp(k)*f(a)"]
    )
    .step("Derivative(r, k)", "log R0 is k plus a constant")
    .step("1/A_r", "differentiate Lotka's equation")
)

fertility_by_age = Derivation(
    "The effect on r of a change g(a) in fertility", "Derivative(r, k)", ["m(a) = f(a) + k*g(a)"]
).step("Integral(exp(-r*a)*p(a)*g(a), (a, alpha, beta))/A_r", "differentiate Lotka's equation")

hazard_by_age = (
    Derivation(
        "The effect on r of a change g(a) in the hazard",
        "Derivative(r, k)",
        ["mu(a) = h(a) + k*g(a)"],
    )
    .step(
        "-Integral(exp(-r*a)*phi(a)*Integral(g(x), (x, 0, a)), (a, 0, beta))/A_r",
        "differentiate Lotka's equation",
    )
    .step(
        "-Integral(g(x)*Integral(exp(-r*a)*phi(a), (a, x, beta)), (x, 0, beta))/A_r",
        "reverse the order of integration",
    )
)

entropy = (
    Derivation(
        "A proportional rise in the hazard lowers log e0 by Keyfitz's entropy",
        "Derivative(log(e0), k)",
        ["mu(a) = (1 + k)*h(a)", "k = 0"],
    )
    .step("-Integral(p(a)*Integral(mu(x), (x, 0, a)), (a, 0, oo))/e0", "Leibniz's rule")
    .step("Integral(p(a)*log(p(a)), (a, 0, oo))/e0", "−log p is the cumulative hazard")
)

mean_age = (
    Derivation("A faster growing stable population is younger", f"Derivative({MEAN_AGE}, r)")
    .step(f"{MEAN_AGE}^2 - Integral(a^2*c_r(a), (a, 0, oo))", "Leibniz's rule, for b too")
    .step(f"-Integral((x - {MEAN_AGE})^2*c_r(x), (x, 0, oo))", "minus the variance of age")
)

net_reproduction = Derivation(
    "The effect on R0 of a change g(a) in the hazard",
    "Derivative(R0, k)",
    ["mu(a) = h(a) + k*g(a)"],
).step("-Integral(g(x)*Integral(phi(a), (a, x, beta)), (x, 0, beta))", "the daughters lost")

life_expectancy = Derivation(
    "The effect on e0 of a change g(a) in the hazard",
    "Derivative(e0, k)",
    ["mu(a) = h(a) + k*g(a)"],
).step("-Integral(g(x)*Integral(p(a), (a, x, oo)), (x, 0, oo))", "the years lost")

daughters_to_come = Derivation(
    "Its effect on the daughters still to be born, in S1",
    "Derivative(Integral(n(x)/p(x)*phi(a), (a, x, beta), (x, 0, beta)), k)",
    ["mu(a) = h(a) + k*g(a)"],
).step(
    "-Integral(g(y)*Integral(n(x)/p(x), (x, 0, y))*Integral(phi(a), (a, y, beta)), (y, 0, beta))",
    "only women now younger than y have yet to pass it",
)
