"""The offset S1/S2 is a covariance, under the weights of Eq. 8 of Espenshade, Olgiati and Levin.

u is the population over the stable age distribution, and h is reproductive value at replacement
over reproductive value now.
"""

from lotka import Derivation

TERMS = [
    "n(x) = u(x)*c_r(x)",
    "w(x) = Integral(exp(-r*a)*phi(a), (a, x, beta))/A_r",
    "v_0(x) = Integral(p(a)*m_0(a), (a, x, beta))/p(x)",
    "h(x) = v_0(x)/v(x)",
]


def mean(f: str) -> str:
    return f"Integral(w(x)*{f}, (x, 0, beta))"


def covariance(f: str, g: str) -> str:
    return f"({mean(f'{f}*{g}')} - {mean(f)}*{mean(g)})"


U, H = "u(x)", "h(x)"
MEANS = f"({mean(U)}*{mean(H)})"

difference = (
    Derivation("S1 − S2 is a covariance", "S1 - S2", TERMS)
    .step(
        "e0/A_0*Integral((n(x) - Q*c_r(x))*v_0(x), (x, 0, beta))",
        "Eq. 4, for the population and for its stable equivalent",
    )
    .step(f"b*e0*A_r/A_0*{mean('(u(x) - Q)*h(x)')}", "c_r·v = b·A_r·w")
    .step(f"b*e0*A_r/A_0*{covariance(U, H)}", "Q is the mean of u, by Eq. 8")
)

ratio = Derivation("The offset", "S1/S2", TERMS).step(
    f"1 + {covariance(U, H)}/{MEANS}", "S2 is b·e0·A_r/A_0 times the product of the means"
)

bound = (
    Derivation("|S1/S2 − 1| is at most CV(u)·CV(h)", "(S1/S2 - 1)^2", TERMS)
    .step(f"{covariance(U, H)}^2/{MEANS}^2", "the offset")
    .cited(
        f"{covariance(U, U)}/{mean(U)}^2*{covariance(H, H)}/{mean(H)}^2",
        "the Cauchy–Schwarz inequality",
        relation="<=",
    )
)

first_order = Derivation(
    "To first order in r, with u held fixed",
    "S1/S2 - 1",
    [*TERMS, "wait(x) = Integral((a - x)*phi(a), (a, x, beta))/Integral(phi(a), (a, x, beta))"],
).approximately(
    f"r*{covariance(U, 'wait(x)')}/{mean(U)}",
    "wait(x) is the mean wait to the births still to come",
    small="r",
    order=2,
)

discounted_wait = Derivation("h falls with age if r > 0 and the wait shortens", "h(x)", TERMS).step(
    "Integral(phi(a), (a, x, beta))/Integral(exp(-r*(a - x))*phi(a), (a, x, beta))/R0",
    "1/(R0·h) is the mean discount over the wait a − x",
)

exact_cases = Derivation(
    "S1 = S2 on a hyperplane of populations, for any f and g",
    "S1",
    [
        *TERMS,
        f"j = {covariance('f(x)', H)}/{covariance('g(x)', H)}",
        "u(x) = 1 + k*(f(x) - j*g(x))",
    ],
).step("S2", "j makes u uncorrelated with h")

sign = (
    Derivation("If u rises with age and h falls, then S1 ≤ S2", "S1 - S2", TERMS)
    .step(
        "b*e0*A_r/(2*A_0)"
        "*Integral(w(x)*w(y)*(u(x) - u(y))*(h(x) - h(y)), (x, 0, beta), (y, 0, beta))",
        "a covariance is half the mean product of differences",
    )
    .cited(
        "0",
        "Chebyshev's inequality; h falls if r > 0 and φ is log-concave, for then the wait shortens",
        relation="<=",
    )
)
