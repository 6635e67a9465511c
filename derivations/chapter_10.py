"""The chapter on momentum with a Leslie matrix, and Eq. 17 of Espenshade, Olgiati and Levin.

Each argument is written out entry by entry, and so is proved for one size of matrix at a time:
here for 2, 3 and 4 closed classes, with every entry a symbol. The chapter itself uses 4.
The functions give the same arguments for any other size. No claim is made for all sizes at once.
"""

from lotka import Derivation

SIZES = (2, 3, 4)


class Matrix:
    """The formulas of a matrix with fertilities f(i) and survivals s(i), as text.

    `g` stands for λ, and x(i) for a population.
    """

    def __init__(self, size: int) -> None:
        self.size, self.classes = size, range(1, size + 1)
        self.positive = [f"f({i}) > 0" for i in self.classes]
        self.positive += [f"s({i}) > 0" for i in self.classes[:-1]]
        self.nrr = self.sum("{l}*f({i})")
        self.age = self.sum("{i}*{l}*f({i})")
        self.lotka = self.sum("{l}*f({i})/g^{i}")

    def alive(self, i: int) -> str:
        """l(i), the chance of reaching class i."""
        return "*".join(["1", *(f"s({j})" for j in range(1, i))])

    def sum(self, term: str, first: int = 1) -> str:
        """The sum of a term in i and l over the classes from `first` on."""
        terms = (term.format(i=i, l=self.alive(i)) for i in self.classes[first - 1 :])
        return f"({' + '.join(terms)})"

    def worth(self, population: list[str]) -> str:
        """v₀·x, where v₀(i) is the daughters still to come at replacement."""
        terms = (
            f"({count})*{self.sum('{l}*f({i})', i)}/({self.alive(i)})"
            for i, count in enumerate(population, 1)
        )
        return f"({' + '.join(terms)})/{self.nrr}"

    def limit(self, population: list[str]) -> str:
        """(v₀·x)/(v₀·Z₁), where Z₁ = l/e is the stationary age distribution."""
        stationary = [f"{self.alive(i)}/{self.sum('{l}')}" for i in self.classes]
        return f"({self.worth(population)})/({self.worth(stationary)})"

    @property
    def observed(self) -> list[str]:
        return [f"x({i})" for i in self.classes]

    @property
    def stable(self) -> list[str]:
        """The stable population of one birth."""
        return [f"{self.alive(i)}/g^{i - 1}" for i in self.classes]


def eigenvector(size: int) -> Derivation:
    """Section 10.1: the first row of L·x = λ·x, with x from the other rows, is Lotka's equation."""
    matrix = Matrix(size)
    rows = [f"x({i + 1}) = s({i})*x({i})/g" for i in matrix.classes[:-1]]
    return Derivation(
        f"Lotka's equation for {size} classes",
        f"{matrix.sum('f({i})*x({i})')}/(g*x(1))",
        assuming=["g > 0", "x(1) > 0", *rows],
    ).step(matrix.lotka, "each class is the survivors of the one before")


def first_order(size: int) -> Derivation:
    """Section 10.1: with λ = 1 + ε, Lotka's equation gives ε ≈ (NRR − 1)/Σ i·l(i)·f(i)."""
    matrix = Matrix(size)
    return Derivation(
        f"Lotka's equation near replacement, for {size} classes",
        matrix.lotka.replace("g", "(1 + eps)"),
        assuming=["eps > -1"],
    ).approximately(
        f"{matrix.nrr} - eps*{matrix.age}", "λ^−i is nearly 1 − i·ε", small="eps", order=2
    )


def invariance(size: int) -> Derivation:
    """v₀·L₀·x = v₀·x. So a population that tends to k·Z₁ under L₀ has k = (v₀·x)/(v₀·Z₁).

    This takes the place of the basis of eigenvectors in Eq. 15, which need not exist.
    """
    matrix = Matrix(size)
    later = [f"{matrix.sum('f({i})*x({i})')}/{matrix.nrr}"]
    later += [f"s({i})*x({i})" for i in matrix.classes[:-1]]
    return Derivation(
        f"A step at replacement keeps the total reproductive value, for {size} classes",
        matrix.worth(later),
        assuming=matrix.positive,
    ).step(matrix.worth(matrix.observed), "v₀ is a left eigenvector of L₀")


def keyfitz(size: int) -> Derivation:
    """Section 10.3: P∞/P₀ = b₀·e·B∞/B₀, where B∞/B₀ is Keyfitz's ratio with 1 − 1/λ for r."""
    matrix = Matrix(size)
    first_size = matrix.sum("{l}/g^({i} - 1)")
    fattening = f"{matrix.sum('{l}')}/{first_size}"
    return (
        Derivation(
            f"The momentum of a stable population, for {size} classes",
            "growth",
            assuming=[*matrix.positive, "g > 0", "g != 1", f"{matrix.lotka} = 1"],
        )
        .cited(f"{matrix.limit(matrix.stable)}/{first_size}", "the Perron–Frobenius theorem")
        .step(
            f"{fattening}*{matrix.sum('{l}*f({i})*(1 - 1/g^{i})')}/((1 - 1/g)*{matrix.age})",
            "b₀·e times B∞/B₀, by geometric series",
        )
        .step(f"{fattening}*({matrix.nrr} - 1)/((1 - 1/g)*{matrix.age})", "Lotka's equation")
    )


def equation_17(size: int) -> Derivation:
    """S1 − S2 = k₁ = (v₀·V)/(v₀·Z₁), where V is the population less q times the stable one."""
    matrix = Matrix(size)
    equivalent = [f"q*{count}" for count in matrix.stable]
    deviation = [f"{x} - {y}" for x, y in zip(matrix.observed, equivalent, strict=True)]
    return (
        Derivation(f"Eq. 17, for {size} classes", "gap", assuming=[*matrix.positive, "g > 0"])
        .cited(
            f"{matrix.limit(matrix.observed)} - {matrix.limit(equivalent)}",
            "the Perron–Frobenius theorem, for S1 and for S2",
        )
        .step(matrix.limit(deviation), "the limit is linear in the population: this is k₁")
    )


for _argument in (eigenvector, first_order, invariance, keyfitz, equation_17):
    for _size in SIZES:
        globals()[f"{_argument.__name__}_{_size}"] = _argument(_size)
