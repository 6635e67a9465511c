"""Espenshade, Olgiati and Levin (2011): from Eqs. 2 and 3 to nonstable momentum, Eq. 8."""

from lotka import Derivation

DISCOUNTED = "Integral(exp(-r*a)*p(a)*m(a), (a, x, beta))"

nonstable = (
    Derivation("Nonstable momentum (Eqs. 2, 3, 7 and 8)", "Q/P")
    .step("Integral(n(x)*v(x), (x, 0, beta))/(b*A_r)/P", "Eq. 2, which defines Q")
    .step(
        "Integral(n(x)/p(x)*Integral(exp(-r*(a - x))*p(a)*m(a), (a, x, beta)), (x, 0, beta))"
        "/(b*A_r)/P",
        "Eq. 3",
    )
    .step(f"Integral(n(x)/P/(b*exp(-r*x)*p(x))*{DISCOUNTED}, (x, 0, beta))/A_r", "Eq. 7")
    .step(f"Integral(c(x)/c_r(x)*{DISCOUNTED}, (x, 0, beta))/A_r", "Eq. 8")
)

weights = (
    Derivation("The weights of Eq. 8 sum to one", f"Integral({DISCOUNTED}/A_r, (x, 0, beta))")
    .step(
        "Integral(exp(-r*a)*p(a)*m(a), (x, 0, a), (a, 0, beta))/A_r",
        "reverse the order of integration",
    )
    .step("Integral(a*exp(-r*a)*p(a)*m(a), (a, 0, beta))/A_r", "the inner integral")
    .step("1", "the definition of A_r")
)

transient_growth = (
    Derivation(
        "Q/P is the growth that the age distribution alone will bring (Eq. 6)",
        "exp(Integral(rho(t), (t, 0, T)))",
        assuming=["rho(t) = Derivative(N(t), t)/N(t) - r", "N(t) > 0", "N(0) = P"],
    )
    .step("N(T)*exp(-r*T)/P", "N(t) is the size at time t, and ρ the rest of its growth rate")
    .cited("Q/P", "the renewal theorem, as T grows", relation="->")
)
