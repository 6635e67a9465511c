"""Espenshade, Olgiati and Levin (2011): from Eqs. 2 and 3 to total momentum, Eq. 5."""

from lotka import Derivation

TO_COME = "Integral(p(a)*m_0(a), (a, x, beta))"

total = (
    Derivation(
        "Total momentum, with N_inf the size in the end (Eqs. 2 to 5)",
        "N_inf/P",
        assuming=[
            "b_0 = 1/e0",
            "v_0(x) = Integral(exp(-0*(a - x))*p(a)*m_0(a), (a, x, beta))/p(x)",
        ],
    )
    .cited(
        "Integral(n(x)*v_0(x), (x, 0, beta))/(b_0*A_0)/P",
        "the renewal theorem: Eqs. 2 and 3, at replacement",
    )
    .step(f"Integral(n(x)/p(x)*{TO_COME}, (x, 0, beta))/(b_0*A_0)/P", "Eq. 4")
    .step("S1/P", "the definition of S1")
    .step(f"Integral(P*c(x)/c_0(x)*{TO_COME}, (x, 0, beta))/A_0/P", "n = P·c and c_0 = b_0·p")
    .step(f"Integral(c(x)/c_0(x)*{TO_COME}, (x, 0, beta))/A_0", "Eq. 5")
)

weights = (
    Derivation("The weights of Eq. 5 sum to one", f"Integral({TO_COME}/A_0, (x, 0, beta))")
    .step("Integral(p(a)*m_0(a), (x, 0, a), (a, 0, beta))/A_0", "reverse the order of integration")
    .step("Integral(a*p(a)*m_0(a), (a, 0, beta))/A_0", "the inner integral")
    .step("1", "the definition of A_0")
)
