"""The named quantities, each defined once.

To add a quantity, add a row. The verifier, `evaluate`, symbolic models, `lotka.theory`, reports
and the manual's table of notation all read it from here.
"""

from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import cached_property

from lotka.notation.syntax import Call, Name, Node, parse, walk


class Standing(Enum):
    """Who may use a quantity's name for something else."""

    FIXED = auto()
    """Nobody: it always means the quantity."""
    YIELDS = auto()
    """A user who defines it, gives it a value, or has a parameter of that name."""
    REPORTED = auto()
    """Anybody. It means the quantity only on a numerical model, where no name can be free."""


@dataclass(frozen=True)
class Quantity:
    """One row of the table.

    Attributes:
        head: The name; for a function of age, with its variable, as in `e(x)`.
        latex: The name in LaTeX, without the variable.
        label: The words under which it is reported.
        definition: What it equals, in the notation. It is empty for what a model gives, and for r.
        spellings: Other words for it. `find` knows them, and a formula gets them corrected.
        route: The member of `Vitals` and `SymbolicVitals` that is a faster way to the same value.
    """

    head: str
    latex: str
    label: str
    definition: str = ""
    _: KW_ONLY
    spellings: tuple[str, ...] = ()
    route: str = ""
    standing: Standing = Standing.YIELDS

    @property
    def name(self) -> str:
        """The name alone."""
        return self.head.partition("(")[0]

    @property
    def variable(self) -> str:
        """The age in the definition of a function. It is empty for a number."""
        return self.head.partition("(")[2].removesuffix(")")

    @cached_property
    def tree(self) -> Node:
        """The definition, parsed."""
        return parse(self.definition)

    @cached_property
    def rests_on(self) -> frozenset[str]:
        """The names of all the quantities that the definition leads to."""
        nodes = walk(self.tree) if self.definition else ()
        used = {node.name for node in nodes if isinstance(node, Name | Call)} & QUANTITIES.keys()
        return frozenset(used.union(*(QUANTITIES[name].rests_on for name in used)))


TO_COME = "Integral(p(a)*m_0(a), (a, x, beta))"
"""The births still to come at replacement, after age x, per woman born."""

_FIXED, _REPORTED = Standing.FIXED, Standing.REPORTED
# fmt: off
_ROWS = (
    Quantity("p(a)", "p", "Survival", route="p", standing=_FIXED),
    Quantity("mu(a)", r"\mu", "Hazard", route="mu", standing=_FIXED),
    Quantity("m(a)", "m", "Fertility", route="m", standing=_FIXED),
    Quantity("n(x)", "n", "Density of women", route="n", standing=_FIXED),
    Quantity("alpha", r"\alpha", "First fertile age", route="alpha", standing=_FIXED),
    Quantity("beta", r"\beta", "Last fertile age", route="beta", standing=_FIXED),
    Quantity("r", "r", "Intrinsic growth rate", route="r", standing=_FIXED),
    Quantity("phi(a)", r"\phi", "Net maternity", "p(a)*m(a)", route="phi", standing=_FIXED),
    Quantity("R0", "R_0", "Net reproduction rate", "Integral(phi(a), (a, 0, beta))",
             spellings=("NRR",), route="R0", standing=_FIXED),
    Quantity("e0", "e_0", "Life expectancy", "Integral(p(a), (a, 0, oo))",
             route="e0", standing=_FIXED),
    Quantity("b", "b", "Birth rate", "1/Integral(exp(-r*a)*p(a), (a, 0, oo))",
             spellings=("birth_rate",), route="birth_rate", standing=_FIXED),
    Quantity("A_r", "A_r", "Mean age of mothers", "Integral(a*exp(-r*a)*phi(a), (a, 0, beta))",
             route="A_r", standing=_FIXED),
    Quantity("A_0", "A_0", "Mean age of mothers in a cohort", "Integral(a*phi(a), (a, 0, beta))/R0",
             route="A_0", standing=_FIXED),
    Quantity("m_0(a)", "m_0", "Fertility at replacement", "m(a)/R0", route="m_0", standing=_FIXED),
    Quantity("v(x)", "v", "Reproductive value",
             "Integral(exp(-r*(a - x))*p(a)*m(a), (a, x, beta))/p(x)", route="v", standing=_FIXED),
    Quantity("c(x)", "c", "Observed age distribution", "n(x)/P", route="c", standing=_FIXED),
    Quantity("c_r(x)", "c_r", "Stable age distribution", "b*exp(-r*x)*p(x)",
             route="c_r", standing=_FIXED),
    Quantity("c_0(x)", "c_0", "Stationary age distribution", "p(x)/e0",
             route="c_0", standing=_FIXED),
    Quantity("P", "P", "Observed population", "Integral(n(x), (x, 0, oo))",
             route="P", standing=_FIXED),
    Quantity("Q", "Q", "Stable equivalent", "Integral(n(x)*v(x), (x, 0, beta))/(b*A_r)",
             route="Q", standing=_FIXED),
    Quantity("S1", "S_1", "Stationary limit of P",
             f"e0*Integral(n(x)/p(x)*{TO_COME}, (x, 0, beta))/A_0", route="S1", standing=_FIXED),
    Quantity("S2", "S_2", "Stationary limit of Q",
             f"e0*Integral(Q*c_r(x)/p(x)*{TO_COME}, (x, 0, beta))/A_0",
             route="S2", standing=_FIXED),

    Quantity("l(x)", r"\ell", "Survival", "p(x)"),
    Quantity("d(x)", "d", "Density of deaths", "mu(x)*p(x)", route="d"),
    Quantity("e(x)", "e", "Remaining life expectancy", "Integral(p(a), (a, x, oo))/p(x)",
             route="e"),
    Quantity("e_dagger", r"e^{\dagger}", "Life disparity", "-Integral(p(a)*log(p(a)), (a, 0, oo))"),
    Quantity("entropy", r"\mathcal{H}", "Life table entropy", "e_dagger/e0"),
    Quantity("gini", r"\mathrm{Gini}", "Gini coefficient of lifespans",
             "1 - Integral(p(a)^2, (a, 0, oo))/e0"),
    Quantity("lifespan_variance", r"\sigma_d^2", "Variance of the age at death",
             "2*Integral(a*p(a), (a, 0, oo)) - e0^2"),
    Quantity("GRR", r"\mathrm{GRR}", "Gross reproduction rate", "Integral(m(a), (a, 0, beta))",
             spellings=("gross_reproduction_rate",), route="gross_reproduction_rate"),
    Quantity("death_rate", r"\mathrm{CDR}", "Death rate", "b - r", route="death_rate"),
    Quantity("generation_time", r"T_{\mathrm{gen}}", "Generation time", "log(R0)/r",
             route="generation_time"),
    Quantity("doubling_time", r"T_{\mathrm{double}}", "Doubling time", "log(2)/r"),
    Quantity("childbearing_variance", r"\sigma_m^2", "Variance of the age at childbearing",
             "Integral((a - A_0)^2*phi(a), (a, 0, beta))/R0", route="variance"),

    Quantity("total", "S_1/P", "Total momentum", "S1/P", standing=_REPORTED),
    Quantity("nonstable", "Q/P", "Nonstable momentum", "Q/P", standing=_REPORTED),
    Quantity("stable", "S_2/Q", "Stable momentum", "S2/Q",
             route="stable_momentum", standing=_REPORTED),
    Quantity("offset", "S_1/S_2", "Offset", "S1/S2", standing=_REPORTED),
)
# fmt: on

QUANTITIES = {row.name: row for row in _ROWS}
"""Every quantity, by its name in the notation."""


def find(word: str) -> Quantity | None:
    """The quantity with this name or spelling, if there is one.

    >>> find("birth_rate").name, find("b").label
    ('b', 'Birth rate')
    """
    return next((row for row in QUANTITIES.values() if word in (row.name, *row.spellings)), None)
