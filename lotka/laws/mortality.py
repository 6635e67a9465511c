"""Laws of mortality. Each gives the hazard μ(a) and, in closed form, the survival p(a)."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar

from lotka.errors import InputError
from lotka.laws.law import Law, Parameter, require_exact_ages, settled, text_of
from lotka.laws.templates import free_names, on_arrays, value_of

if TYPE_CHECKING:
    from lotka.laws.fit import Fit
    from lotka.schedules.table import Table


@dataclass(frozen=True, repr=False)
class MortalityLaw(Law):
    """A law for the hazard. Hazards add: `law + law` dies of either cause.

    >>> (Constant(0.001) + Gompertz(3e-5, 0.1)).formula
    '0.001 + 0.00003*exp(0.1*a)'
    """

    _cumulative: ClassVar[str]  # the integral of the hazard from 0 to a, for floats
    _survival: ClassVar[str]

    @property
    def formula(self) -> str:
        """μ(a), as a formula."""
        return self._filled(self._hazard_template())

    @property
    def survival(self) -> str:
        """p(a), as a formula."""
        if type(self).formula is not MortalityLaw.formula and (
            type(self).survival is MortalityLaw.survival
        ):
            raise InputError(
                f"{type(self).__name__} has a formula of its own, so it needs its own survival too."
            )
        return self._filled(self._survival_template())

    @property
    def last_age(self) -> Fraction | str | None:
        """The age at which survival reaches 0, if there is one."""
        return None

    def __call__(self, age: Any) -> Any:
        """The hazard at an age or an array of ages, in floats; NaN where nobody is alive."""
        import numpy as np

        self._require_numbers()
        ages = np.asarray(age, dtype=float)
        last = np.inf if self.last_age is None else float(value_of(text_of(self.last_age)))
        hazard = on_arrays(self.formula, {"a": ages})
        return np.where((ages >= 0) & (ages < last), hazard, np.nan)[()]

    def __add__(self, other: object) -> "MortalityLaw":
        if isinstance(other, int | float | Fraction):
            return self + Constant(other) if other else self
        if not isinstance(other, MortalityLaw):
            return NotImplemented
        return Sum((*self._terms(), *other._terms()))

    __radd__ = __add__

    @classmethod
    def fit(
        cls,
        table: "Table",
        *,
        ages: tuple[object, object] | None = None,
        weights: Iterable[float] | None = None,
        **fixed: object,
    ) -> "Fit":
        """The law that comes closest to a table, by least squares on the logarithms of its rates.

        The law is averaged over each group just as the table's column is. `ages=(30, 90)` keeps
        only the groups within those ages. `weights` has one entry for each of the table's groups;
        its deaths are a good choice. Any parameter given by name is held at that value.

        Args:
            table: A `Table` of mortality.
            ages: The first and last age to use.
            weights: One entry for each of the table's groups.
            **fixed: Parameters to hold at these values.

        Returns:
            A `Fit`, whose `law` is the fitted one.

        Raises:
            InputError: The table is of another kind, or has too few groups.

        >>> from lotka import Table
        >>> table = Table([60, 70, 80, 90, 100], [0.019, 0.051, 0.13, 0.32], "mx")
        >>> round(float(Gompertz.fit(table).law.slope), 3)
        0.102
        """
        from lotka.laws.fitting import fit_mortality

        return fit_mortality(cls, table, ages, weights, fixed)

    def _hazard_template(self) -> str:
        return self._template

    def _survival_template(self) -> str:
        """A law whose usual form would be 0/0 at its parameters gives the limit instead."""
        return self._survival

    def _gompertz_integral(self) -> str:
        return "level*a" if self._is_zero("slope") else "level/slope*(exp(slope*a) - 1)"

    def _terms(self) -> Iterator["MortalityLaw"]:
        yield self

    def _rows(self) -> list[tuple[str, str]]:
        last = [] if self.last_age is None else [("last age", text_of(self.last_age))]
        return [("hazard", self.formula), ("survival", self.survival), *last]


@dataclass(frozen=True, repr=False)
class Sum(MortalityLaw):
    """Independent causes of death: the hazards add, and the survivals multiply."""

    terms: tuple[MortalityLaw, ...]

    def __post_init__(self) -> None:
        if not 0 < len(self.terms) <= 50:
            raise InputError(f"A sum of hazards has 1 to 50 terms, not {len(self.terms)}.")

    @property
    def formula(self) -> str:
        return " + ".join(term.formula for term in self.terms)

    @property
    def survival(self) -> str:
        return "*".join(f"({term.survival})" for term in self.terms)

    @property
    def conditions(self) -> tuple[str, ...]:
        return tuple(condition for term in self.terms for condition in term.conditions)

    @property
    def last_age(self) -> Fraction | str | None:
        ends = [text_of(term.last_age) for term in self.terms if term.last_age is not None]
        if not ends:
            return None
        last = settled(f"min({', '.join(ends)})" if len(ends) > 1 else ends[0])
        return last if isinstance(last, Fraction) else str(last)

    def _terms(self) -> Iterator[MortalityLaw]:
        return iter(self.terms)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))


@dataclass(frozen=True, repr=False)
class Constant(MortalityLaw):
    """μ(a) = rate: no ageing, and exponential survival.

    Args:
        rate: The hazard.

    >>> Constant(0.02).survival
    'exp(-0.02*a)'
    """

    rate: Parameter

    _template = "rate"
    _cumulative = "rate*a"
    _survival = "exp(-rate*a)"
    _conditions = ("rate >= 0",)


@dataclass(frozen=True, repr=False)
class DeMoivre(MortalityLaw):
    """μ(a) = 1/(omega − a): deaths spread evenly over the ages up to omega.

    Args:
        omega: The last age.

    >>> DeMoivre(100).survival
    '1 - a/100'
    """

    omega: Parameter

    source = "de Moivre (1725), Annuities upon Lives."
    _template = "1/(omega - a)"
    _cumulative = "-log(1 - a/omega)"
    _survival = "1 - a/omega"
    _conditions = ("omega > 0",)

    @property
    def last_age(self) -> Fraction | str:
        require_exact_ages(text_of(self.omega))
        return self.omega if isinstance(self.omega, Fraction) else text_of(self.omega)


@dataclass(frozen=True, repr=False)
class Gompertz(MortalityLaw):
    """μ(a) = level·exp(slope·a), which falls with age if the slope is negative.

    Args:
        level: The hazard at birth.
        slope: Its rate of growth with age.

    >>> float(Gompertz(level=3e-5, slope=0.1)(80).round(4))
    0.0894
    """

    level: Parameter
    slope: Parameter

    source = "Gompertz (1825), Philosophical Transactions of the Royal Society 115."
    _template = "level*exp(slope*a)"
    _cumulative = "level*a*exprel(slope*a)"
    _conditions = ("level >= 0",)

    def _survival_template(self) -> str:
        return f"exp(-({self._gompertz_integral()}))"


@dataclass(frozen=True, repr=False)
class _WithConstant(MortalityLaw):
    """A constant and one or two exponentials. Any of them may be negative, but not their sum."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.is_symbolic:
            return
        values = {name: value_of(text) for name, text in self._texts().items()}
        if values["constant"] < (least := least_constant(values)):
            remedy = f"With the other parameters as they are, it needs constant >= {float(least)}."
            raise InputError(
                f"{self!r} is not valid: its hazard is negative at some ages. "
                + (remedy if least < math.inf else "A negative term outgrows the others.")
            )


def least_constant(values: Mapping[str, Any]) -> Any:
    """The least constant that keeps Makeham's or Siler's hazard from being negative at any age.

    Two exponentials have their lowest sum at birth, in the limit, or at their one turning point.
    """
    factors = {values["slope"]: values["level"]}
    if "infant" in values:
        factors[-values["decline"]] = factors.get(-values["decline"], 0) + values["infant"]
    steady = factors.pop(0, 0)
    terms = sorted((rate, factor) for rate, factor in factors.items() if factor)
    lows = [sum(factor for _, factor in terms)]
    if terms:
        rate, factor = terms[-1]
        lows.append(0 if rate < 0 else math.inf if factor > 0 else -math.inf)
    if len(terms) == 2:
        (slow, first), (fast, second) = terms
        if (ratio := -Fraction(first) * Fraction(slow) / Fraction(second) / Fraction(fast)) > 1:
            age = (math.log(ratio.numerator) - math.log(ratio.denominator)) / (fast - slow)
            lows.append(first * (1 - slow / fast) * math.exp(min(slow * age, 700)))
    return 0 - steady - min(lows)


@dataclass(frozen=True, repr=False)
class Makeham(_WithConstant):
    """μ(a) = constant + level·exp(slope·a): Gompertz's law, and a risk that ignores age.

    Args:
        constant: The hazard that does not depend on age.
        level: The hazard of the exponential term at birth.
        slope: Its rate of growth with age.

    >>> Makeham(constant=4e-4, level=2e-5, slope=0.105).formula
    '0.0004 + 0.00002*exp(0.105*a)'
    """

    constant: Parameter
    level: Parameter
    slope: Parameter

    source = "Makeham (1860), Journal of the Institute of Actuaries 8."
    _template = f"constant + {Gompertz._template}"
    _cumulative = f"constant*a + {Gompertz._cumulative}"
    _conditions = (f"{_template} >= 0",)

    def _survival_template(self) -> str:
        return f"exp(-(constant*a + {self._gompertz_integral()}))"


@dataclass(frozen=True, repr=False)
class Siler(_WithConstant):
    """μ(a) = infant·exp(−decline·a) + constant + level·exp(slope·a): the entire span of life.

    Args:
        infant: The hazard of the falling term at birth.
        decline: Its rate of decline with age.
        constant: The hazard that does not depend on age.
        level: The hazard of the rising term at birth.
        slope: Its rate of growth with age.

    >>> Siler(0.08, 1.2, 0.001, 3e-5, 0.1).formula
    '0.08*exp(-1.2*a) + 0.001 + 0.00003*exp(0.1*a)'
    """

    infant: Parameter
    decline: Parameter
    constant: Parameter
    level: Parameter
    slope: Parameter

    source = "Siler (1979), Ecology 60."
    _template = f"infant*exp(-decline*a) + {Makeham._template}"
    _cumulative = f"infant*a*exprel(-decline*a) + {Makeham._cumulative}"
    _conditions = (f"{_template} >= 0",)

    def _survival_template(self) -> str:
        young = "infant*a" if self._is_zero("decline") else "infant/decline*(1 - exp(-decline*a))"
        return f"exp(-({young} + constant*a + {self._gompertz_integral()}))"


@dataclass(frozen=True, repr=False)
class Weibull(MortalityLaw):
    """μ(a) = (shape/scale)·(a/scale)^(shape − 1). With a shape below 1 it is infinite at birth.

    Args:
        shape: The power of age in the cumulative hazard.
        scale: The age at which the cumulative hazard is 1.

    >>> Weibull(shape=7, scale=72).survival
    'exp(-(a/72)^7)'
    """

    shape: Parameter
    scale: Parameter

    source = "Weibull (1951), Journal of Applied Mechanics 18."
    _template = "shape/scale*(a/scale)^(shape - 1)"
    _cumulative = "(a/scale)^shape"
    _survival = "exp(-(a/scale)^shape)"
    _conditions = ("shape > 0", "scale > 0")


@dataclass(frozen=True, repr=False)
class Kannisto(MortalityLaw):
    """μ(a) = g/(1 + g), where g = level·exp(slope·a): a hazard that levels off at 1.

    The ceiling is 1 per unit of age, so the law is meant for ages in years.

    Args:
        level: The value of g at birth.
        slope: Its rate of growth with age.

    >>> float(Kannisto(level=2e-5, slope=0.11)(200).round(4))
    1.0
    """

    level: Parameter
    slope: Parameter

    source = "Thatcher, Kannisto and Vaupel (1998), The Force of Mortality at Ages 80 to 120."
    _template = "level/(level + exp(-slope*a))"
    _cumulative = "level/(1 + level)*a*exprel(slope*a)*logrel(level/(1 + level)*expm1(slope*a))"
    # The level is at least 0; or it is below −1, and the hazard falls to 1 unless the slope is < 0.
    _conditions = (
        "level*(1 + level) >= 0",
        "abs(1 + level) > 0",
        "min(level, 0)*min(slope, 0) <= 0",
    )

    def _survival_template(self) -> str:
        if self._is_zero("slope"):
            return "exp(-level/(1 + level)*a)"
        return "exp(-log((1 + level*exp(slope*a))/(1 + level))/slope)"


@dataclass(frozen=True, repr=False)
class GammaGompertz(MortalityLaw):
    """μ(a) = level·exp(slope·a) / (1 + variance·(level/slope)·(exp(slope·a) − 1)).

    Each woman follows Gompertz's law times her frailty, which at birth is gamma distributed with
    mean 1 and this variance. The frail die first, so the hazard levels off at slope/variance.

    Args:
        level: The hazard at birth.
        slope: The rate at which each woman's hazard grows with age.
        variance: The variance of frailty at birth.

    >>> float(GammaGompertz(level=3e-5, slope=0.1, variance=0.2)(300).round(4))
    0.5
    """

    level: Parameter
    slope: Parameter
    variance: Parameter

    source = "Vaupel, Manton and Stallard (1979), Demography 16."
    _template = "level/(exp(-slope*a) + variance*level/slope*(1 - exp(-slope*a)))"
    _cumulative = f"{Gompertz._cumulative}*logrel(variance*{Gompertz._cumulative})"
    _conditions = ("level >= 0", "variance*level >= min(slope, 0)")  # or the hazard has a pole

    def _hazard_template(self) -> str:
        if self._is_zero("variance"):
            return Gompertz._template
        if self._is_zero("slope"):
            return "level/(1 + variance*level*a)"
        if not free_names(text_of(self.slope)):
            return self._template
        # A name may stand for 0. This form is right there to first order in the slope.
        first_order = "level/(1 - slope*a + variance*level*a*(1 - slope*a/2))"
        return f"Piecewise(({first_order}, Eq(slope, 0)), ({self._template}, True))"

    def _survival_template(self) -> str:
        if self._is_zero("variance"):
            return f"exp(-({self._gompertz_integral()}))"
        return f"exp(-log(1 + variance*{self._gompertz_integral()})/variance)"


@dataclass(frozen=True, repr=False)
class LogLogistic(MortalityLaw):
    """p(a) = 1/(1 + (a/scale)^shape). The scale is the median age at death.

    Survival falls only as a power of age: e0 is finite only for a shape above 1, and a stable
    population exists only for r ≥ 0.

    Args:
        shape: The power of age in the odds of having died.
        scale: The median age at death.

    >>> LogLogistic(shape=4, scale=60).survival
    '1/(1 + (a/60)^4)'
    """

    shape: Parameter
    scale: Parameter

    source = "Bennett (1983), Applied Statistics 32."
    _template = f"{Weibull._template}/(1 + (a/scale)^shape)"
    _cumulative = "log1p((a/scale)^shape)"
    _survival = "1/(1 + (a/scale)^shape)"
    _conditions = Weibull._conditions
