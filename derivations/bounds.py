"""Inequalities of the life table and of the stable population.

The two bounds on e0 are those of J. E. Cohen (2011), "Life expectancy: lower and upper bounds from
surviving fractions and remaining life expectancy", Demographic Research 24(11): 251–256.
"""

from lotka import Derivation

upper_bound = (
    Derivation("Cohen's upper bound on life expectancy", "e0")
    .step("Integral(l(a), (a, 0, x)) + l(x)*e(x)", "the years lived before and after age x")
    .step("x + l(x)*e(x)", "l is at most 1", relation="<=")
)

lower_bound = (
    Derivation("Cohen's lower bound on life expectancy", "e0")
    .step("Integral(l(a), (a, 0, x)) + l(x)*e(x)", "the years lived before and after age x")
    .step("(x + e(x))*l(x)", "l never rises", relation=">=")
)

gini_and_entropy = (
    Derivation("The Gini coefficient is at most the entropy", "gini")
    .step("Integral(l(a)*(1 - l(a)), (a, 0, oo))/e0", "the definitions")
    .step("entropy", "1 − l is at most −log l", relation="<=")
)

rising_hazard = (
    Derivation(
        "If the hazard rises, 1/mu overstates the life that is left",
        "mu(x)*e(x)",
        assuming=["Derivative(mu(x), x) >= 0"],
    )
    .step("Integral(mu(a)*l(a), (a, x, oo))/l(x)", "mu(a) is at least mu(x)", relation="<=")
    .step("1", "everybody who reaches x dies later")
)
