"""Goldstein (2002): the exact results for a frontier t = k·a, from a stable start with B(0) = 1.

The paper's m is k here, its μ is A_0, and its φ₁ is phi.
"""

from lotka import Derivation

PAST_BIRTHS = "B(t) = exp(r*t)"
G_0 = "g_0(t) = Integral(B(t - a)*phi_2(a), (a, t, t/k)) + Integral(B(t - a)*phi(a), (a, t/k, oo))"
EQUATION_7 = "(1 - 1/R0)/r*Integral(exp(r*(k - 1)*a)*phi(a), (a, 0, beta))"

any_new_schedule = (
    Derivation(
        "Births to the women alive at the start (Eq. 6)",
        "Integral(g_0(t), (t, 0, oo))",
        assuming=[
            "0 < k <= 1",
            PAST_BIRTHS,
            "phi_2(a) = Piecewise((f(a), a <= beta), (0, True))",
            "Integral(phi_2(a), (a, 0, beta)) = 1",
            G_0,
        ],
    )
    .step(
        "Integral(Integral(B(t - a)*phi(a), (t, 0, k*a))"
        " + Integral(B(t - a)*phi_2(a), (t, k*a, a)), (a, 0, beta))",
        "reverse the order of integration",
    )
    .step(
        "Integral((exp(r*(k - 1)*a) - exp(-r*a))*phi(a) + (1 - exp(r*(k - 1)*a))*phi_2(a),"
        " (a, 0, beta))/r",
        "the inner integrals",
    )
    .step(
        "(Integral(exp(r*(k - 1)*a)*phi(a), (a, 0, beta))"
        " - Integral(exp(r*(k - 1)*a)*phi_2(a), (a, 0, beta)))/r",
        "Eq. 6: Lotka's equation, and replacement under phi_2",
    )
)

proportional_decline = (
    Derivation(
        "The eventual births after a proportional decline (Eqs. 5 and 7)",
        "B_inf",
        assuming=["0 < k <= 1", PAST_BIRTHS, "phi_2(a) = phi(a)/R0", G_0],
    )
    .cited(
        "Integral(g_0(t), (t, 0, oo))/Integral(a*phi_2(a), (a, 0, beta))",
        "the renewal theorem, Eq. 5",
    )
    .step(f"{EQUATION_7}/A_0", "Eq. 7")
)

keyfitz = Derivation("Keyfitz's case is exact (Eq. 1)", f"{EQUATION_7}/A_0", ["k = 0"]).step(
    "(R0 - 1)/(r*A_0*R0)", "the integral is Lotka's"
)

frauenthal = Derivation("Frauenthal's case is exact (Eq. 2)", f"{EQUATION_7}/A_0", ["k = 1"]).step(
    "(R0 - 1)/(r*A_0)", "the integral is R0"
)

between = Derivation("Between them Eq. 3 is not exact", f"{EQUATION_7}/A_0", ["0 < k < 1"]).differs(
    "R0^k*(R0 - 1)/(r*A_0*R0)", "the integral is not R0^k"
)
