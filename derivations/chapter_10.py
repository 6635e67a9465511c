"""The chapter on momentum with a Leslie matrix, and Eq. 17 of Espenshade, Olgiati and Levin.

Each argument holds for any number N of closed classes. In class i, f(i) is fertility, L(i) is the
chance of reaching it, and x(i) is the population. So L(i + 1)/L(i) survive a step, and g is λ.
"""

from lotka import Derivation

NET = "Sum(L(i)*f(i), (i, 1, N))"
AGE = "Sum(i*L(i)*f(i), (i, 1, N))"
LOTKA = "Sum(L(i)*f(i)/g^i, (i, 1, N))"
STABLE = "L(i)/g^(i - 1)"  # The stable population of one birth.
LIVING = ["N >= 1", "L(a) > 0", "L(1) = 1"]


def worth(count: str, first: int = 1) -> str:
    """v₀·x, where v₀(i) is the daughters still to come at replacement, and x(i) is `count`."""
    return f"Sum(({count})*Sum(L(j)*f(j), (j, i, N))/L(i), (i, {first}, N))/{NET}"


def limit(count: str) -> str:
    """(v₀·x)/(v₀·Z₁), where Z₁ = L/e is the stationary age distribution."""
    return f"({worth(count)})/({worth('L(i)/Sum(L(j), (j, 1, N))')})"


survivors = Derivation(
    "Section 10.1: each class of the stable population is the survivors of the one before",
    "x(k + 1)",
    assuming=["g > 0", "L(a) > 0", f"x(i) = B*{STABLE}"],
).step("L(k + 1)/L(k)*x(k)/g", "so x meets every row of the matrix but the first")

eigenvector = Derivation(
    "Section 10.1: the first row of the matrix gives Lotka's equation",
    "Sum(f(j)*x(j), (j, 1, N))/(g*x(1))",
    assuming=[*LIVING, "g > 0", "B > 0", f"x(i) = B*{STABLE}"],
).step(LOTKA, "the stable population, put in")

first_order = Derivation(
    "Section 10.1: with λ = 1 + ε, Lotka's equation gives ε ≈ (NRR − 1)/Σ i·L(i)·f(i)",
    LOTKA.replace("g", "(1 + eps)"),
).approximately(f"{NET} - eps*{AGE}", "λ^−i is nearly 1 − i·ε", small="eps", order=2)

# So a population that tends to k·Z₁ at replacement has k = (v₀·x)/(v₀·Z₁). This takes the place of
# the basis of eigenvectors in Eq. 15, which need not exist. A newborn's value is 1.
invariance = Derivation(
    "A step at replacement keeps the total reproductive value",
    f"Sum(f(i)*x(i), (i, 1, N))/{NET} + {worth('L(i)/L(i - 1)*x(i - 1)', first=2)}",
    assuming=LIVING,
).step(worth("x(i)"), "v₀ is a left eigenvector of the matrix at replacement")

_SIZE = f"Sum({STABLE}, (i, 1, N))"
_FATTENING = f"Sum(L(i), (i, 1, N))/{_SIZE}"

keyfitz = (
    Derivation(
        "Section 10.3: the momentum of a stable population is Keyfitz's, with 1 − 1/λ for r",
        "growth",
        assuming=[*LIVING, "g > 0", "g != 1", f"{LOTKA} = 1"],
    )
    .cited(f"{limit(STABLE)}/{_SIZE}", "the Perron–Frobenius theorem")
    .step(
        f"{_FATTENING}*Sum(L(i)*f(i)*(1 - 1/g^i), (i, 1, N))/((1 - 1/g)*{AGE})",
        "b₀·e times B∞/B₀, by geometric sums",
    )
    .step(f"{_FATTENING}*({NET} - 1)/((1 - 1/g)*{AGE})", "Lotka's equation")
)

equation_17 = (
    Derivation(
        "Eq. 17: S1 − S2 = (v₀·V)/(v₀·Z₁), where V is the population less q times the stable one",
        "gap",
        assuming=[*LIVING, "g > 0"],
    )
    .cited(
        f"{limit('x(i)')} - {limit(f'q*{STABLE}')}",
        "the Perron–Frobenius theorem, for S1 and for S2",
    )
    .step(limit(f"x(i) - q*{STABLE}"), "the limit is linear in the population: this is k₁")
)
