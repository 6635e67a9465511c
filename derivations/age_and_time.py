"""Death rates u(a, t), and populations N(a, t), that change with time t.

J. W. Vaupel and V. Canudas Romo (2003), "Decomposing change in life expectancy", Demography 40(2):
201–216, decompose the change that is derived here.
"""

from lotka import Derivation

change_in_life_expectancy = (
    Derivation(
        "The change in life expectancy is the life that the deaths averted would have cost",
        "Derivative(e(0, t), t)",
        assuming=[
            "u(a, t) > 0",
            "l(x, t) = exp(-Integral(u(a, t), (a, 0, x)))",
            "e(x, t) = Integral(l(a, t), (a, x, oo))/l(x, t)",
        ],
    )
    .step(
        "-Integral(l(x, t)*Integral(Derivative(u(a, t), t), (a, 0, x)), (x, 0, oo))",
        "differentiate under the integral",
    )
    .step(
        "-Integral(Derivative(u(a, t), t)*l(a, t)*e(a, t), (a, 0, oo))",
        "reverse the order of integration",
    )
)

mckendrick = Derivation(
    "Along a cohort, a population changes only by its deaths",
    "Derivative(N(a, t), a) + Derivative(N(a, t), t)",
    assuming=["N(a, t) = B(t - a)*exp(-Integral(u(s, t - a + s), (s, 0, a)))"],
).step("-u(a, t)*N(a, t)", "the time of birth, t − a, does not change")

variable_r = Derivation(
    "A population follows from its births, and its rates of growth g and of death u by age",
    "N(x, t)",
    assuming=[
        "Derivative(N(a, t), a) + Derivative(N(a, t), t) = -u(a, t)*N(a, t)",
        "g(a, t) = Derivative(log(N(a, t)), t)",
        "N(a, t) > 0",
    ],
).step("N(0, t)*exp(-Integral(g(a, t) + u(a, t), (a, 0, x)))", "log N has the slope −g − u in age")
