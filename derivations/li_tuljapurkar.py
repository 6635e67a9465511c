"""A linear decline over gamma years, as Goldstein (2002) reports it from Li and Tuljapurkar (1999).

If gamma ≤ alpha, only the women alive at the start bear children during the decline.
"""

from lotka import Derivation

KEYFITZ = "(R0 - 1)/(r*A_0*R0)"
FACTOR = "(exp(r*gamma) - 1)/(r*gamma)"

linear_decline = (
    Derivation(
        "Li and Tuljapurkar's factor, from a stable start with B(0) = 1",
        "B_inf",
        assuming=[
            "0 < gamma <= alpha",
            "level(t) = Piecewise((1 - (1 - 1/R0)*t/gamma, t < gamma), (1/R0, True))",
        ],
    )
    .cited(
        "Integral(exp(r*(t - a))*level(t)*phi(a), (t, 0, a), (a, 0, beta))/A_0",
        "the renewal theorem",
    )
    .step(
        f"{KEYFITZ} + (1 - 1/R0)*Integral(exp(r*t)*(1 - t/gamma), (t, 0, gamma))/A_0",
        "Keyfitz's births, and the extra births of the decline; Lotka's equation",
    )
    .step(f"{KEYFITZ}*{FACTOR}", "by parts")
)

schoen_kim = (
    Derivation("The factor is nearly Schoen and Kim's", FACTOR)
    .step("exp(r*gamma/2)*sinh(r*gamma/2)/(r*gamma/2)", "take out the growth of half the decline")
    .approximately("exp(r*gamma/2)*(1 + (r*gamma)^2/24)", "the series of sinh", small="r", order=4)
    .approximately("exp(r*gamma/2)", "Schoen and Kim (1998)", small="r", order=2)
)
