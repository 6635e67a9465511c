"""Laws of fertility. Each is a shape, zero outside its fertile ages, times a level."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Self

from lotka.errors import InputError
from lotka.laws.law import Law, Parameter, require_exact_ages, settled, text_of
from lotka.laws.templates import free_names, on_arrays, value_of
from lotka.numerics.arithmetic.exact import INF

if TYPE_CHECKING:
    from lotka.laws.fit import Fit
    from lotka.schedules.table import Table

_SCALES = ("level", "total", "R0")
_OPTIONS = (*_SCALES, "ages")


@dataclass(frozen=True, repr=False)
class FertilityLaw(Law):
    """A law for m(a), in daughters per woman and unit of time.

    Exactly one of `level`, `total` and `R0` sets its height.

    Args:
        level: The factor in the law's formula.
        total: The integral of m over the fertile ages, the gross reproduction rate.
        R0: The net reproduction rate under the survival of whichever model takes the law.
        ages: The first and last age, outside which the law is cut off before any scaling.

    Raises:
        InputError: The height is not set exactly once, or the law has no fertile ages.

    >>> Normal(mean=28, sd=6, total=1).between(15, 50).scaled(R0=1.2)
    Normal(mean=28, sd=6, R0=1.2, ages=(15, 50))
    """

    _: KW_ONLY
    level: Parameter = None
    total: Parameter = None
    R0: Parameter = None
    ages: tuple[Parameter, Parameter] | None = None

    _support: ClassVar[tuple[str, str]] = ("0", "oo")
    _in_floats: ClassVar[str] = ""  # the template, where its own form would overflow
    _share: ClassVar[str] = ""  # its integral up to a, where it may be infinite at an end

    def __post_init__(self) -> None:
        if sum(getattr(self, name) is not None for name in _SCALES) != 1:
            raise InputError(
                f"Give a {type(self).__name__} law exactly one of total (daughters in a full "
                "life), R0 (daughters, allowing for deaths) and level (the factor in its formula)."
            )
        super().__post_init__()
        first, last = map(text_of, self.fertile_ages)
        if not free_names(f"{first} + {last}") and not 0 <= value_of(first) < value_of(last):
            raise InputError(
                f"{self!r} has no fertile ages: they would run from {first} to {last}."
            )

    @property
    def parameters(self) -> dict[str, Parameter]:
        given = [name for name in _OPTIONS if getattr(self, name) is not None]
        return {name: getattr(self, name) for name in (*self._shape_names(), *given)}

    @property
    def formula(self) -> str:
        """m(a) within the fertile ages. If there is a `target`, it is that up to a factor."""
        return self._filled(("" if self.target else "level*") + self._template)

    @property
    def target(self) -> tuple[str, Parameter] | None:
        """("total", value) or ("R0", value), if the model is to scale `formula` to meet that."""
        name = "total" if self.total is not None else "R0"
        return None if self.level is not None else (name, getattr(self, name))

    @property
    def fertile_ages(self) -> tuple[Fraction | float | str, Fraction | float | str]:
        """The first and last fertile age: fractions or infinity, or else formulas."""
        first, last = map(self._filled, self._support)
        require_exact_ages(first, last, *map(text_of, self.ages or ()))
        if not free_names(first) and value_of(first) < 0:  # the curve is cut off at birth
            first = "0"
        if self.ages:
            first, last = _within((first, last), self.ages)
        return settled(first), settled(last)

    def scaled(self, *, total: Parameter = None, R0: Parameter = None) -> Self:
        """The same shape, scaled to this total or this net reproduction rate.

        Args:
            total: The new gross reproduction rate.
            R0: The new net reproduction rate. Give one of the two.

        Returns:
            A new law of the same kind.

        Raises:
            InputError: Both are given, or neither.

        >>> Uniform(15, 45, level=0.1).scaled(R0=1)
        Uniform(start=15, end=45, R0=1)
        """
        return replace(self, level=None, total=total, R0=R0)

    def between(self, first: Parameter, last: Parameter) -> Self:
        """The same law, cut off outside these ages. A total or an R0 then holds within them.

        Args:
            first: The first age.
            last: The last age.

        Returns:
            A new law of the same kind.

        Raises:
            InputError: No fertile age is left.

        >>> Uniform(15, 45, level=0.1).between(20, 40)
        Uniform(start=15, end=45, level=0.1, ages=(20, 40))
        """
        ages = self._checked("ages", (first, last))
        return replace(self, ages=_within(self.ages, ages) if self.ages else ages)

    def __call__(self, age: Any) -> Any:
        """Fertility at an age or an array of ages, in floats."""
        import numpy as np

        from lotka.laws.averages import LEAST_SHARE, area

        self._require_numbers()
        if self.R0 is not None:
            raise InputError(f"The height of {self!r} depends on survival. Ask a model for m(a).")
        ages = np.asarray(age, dtype=float)
        first, last = (float(value_of(text_of(end))) for end in self.fertile_ages)
        formula, share = self.formula, ""
        if self._in_floats and type(self).formula is FertilityLaw.formula:
            formula = self._filled(("" if self.target else "level*") + self._in_floats)
            share = self._filled(self._share)
        rates = on_arrays(formula, {"a": ages})
        if self.total is not None:
            unscaled = np.diff(on_arrays(share, {"a": np.array([first, last])}))[0] if share else 0
            if unscaled < LEAST_SHARE:
                unscaled = area(lambda x: on_arrays(formula, {"a": x}), first, last)
            if not unscaled > 1e-290:
                raise InputError(f"{self!r} is too faint to scale in floats. Ask a model for m(a).")
            rates = rates * float(value_of(text_of(self.total))) / unscaled
        return np.where((ages >= first) & (ages <= last), np.nan_to_num(rates, posinf=INF), 0)[()]

    @classmethod
    def fit(
        cls,
        table: "Table",
        *,
        srb: object = None,
        ages: tuple[object, object] | None = None,
        weights: Iterable[float] | None = None,
        **fixed: object,
    ) -> "Fit":
        """The law that comes closest to a table, by least squares on the mean rate of each group.

        A table that counts births of both sexes needs `srb`, the boys born per girl. The fitted
        law is cut off outside the table's ages, or outside `ages` if those are given. `weights`
        has one entry for each of the table's groups. Any parameter of the shape that is given by
        name is held at that value.

        Args:
            table: A `Table` of fertility.
            srb: Boys born per girl.
            ages: The first and last age to use.
            weights: One entry for each of the table's groups.
            **fixed: Parameters to hold at these values.

        Returns:
            A `Fit`, whose `law` is the fitted one.

        Raises:
            InputError: The table is of another kind, or has too few groups.

        >>> from lotka import Table
        >>> table = Table([15, 20, 25, 30, 35, 40], [0.01, 0.04, 0.06, 0.04, 0.01], "daughters")
        >>> round(float(Normal.fit(table).law.mean), 3)
        27.5
        """
        from lotka.laws.fitting import fit_fertility

        return fit_fertility(cls, table, srb, ages, weights, fixed)

    @classmethod
    def _shape_names(cls) -> list[str]:
        return [field.name for field in fields(cls) if field.name not in _OPTIONS]

    def _rules(self) -> tuple[str, ...]:
        return (*self._conditions, f"{self.target[0] if self.target else 'level'} > 0")

    def _checked(self, name: str, value: Parameter) -> Parameter:
        if name != "ages":
            return super()._checked(name, value)
        if not isinstance(value, tuple | list) or len(value) != 2:
            raise InputError(f"A law's ages are the first and the last, not {value!r}.")
        endless = str(value[1]).casefold() in ("inf", "infinity", "oo")
        first = super()._checked("alpha", value[0])
        return first, INF if endless else super()._checked("beta", value[1])

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("fertility, up to a factor" if self.target else "fertility", self.formula),
            ("fertile ages", " to ".join(map(text_of, self.fertile_ages))),
        ]


def _within(
    one: tuple[Parameter, Parameter], other: tuple[Parameter, Parameter]
) -> tuple[str, str]:
    """The ages that two ranges share, as formulas."""

    def common(function: str, ends: Iterable[Parameter], idle: str) -> str:
        texts = sorted(set(map(text_of, ends)) - {idle}) or [idle]
        return texts[0] if len(texts) == 1 else f"{function}({', '.join(texts)})"

    firsts, lasts = zip(one, other, strict=True)
    return common("max", firsts, "0"), common("min", lasts, "oo")


@dataclass(frozen=True, repr=False)
class Uniform(FertilityLaw):
    """m(a) = level, from start to end.

    Args:
        start: The first fertile age.
        end: The last fertile age.
        level: The factor in the formula.
        total: The gross reproduction rate, instead of `level`.
        R0: The net reproduction rate, instead of `level`.
        ages: The ages at which the law is cut off.

    >>> float(Uniform(15, 45, total=3)(20).round(12))
    0.1
    """

    start: Parameter
    end: Parameter

    _template = "1"
    _support = ("start", "end")
    _conditions = ("end > start",)


@dataclass(frozen=True, repr=False)
class Brass(FertilityLaw):
    """m(a) = level·(a − start)·(end − a)², which peaks a third of the way from start to end.

    Args:
        start: The first fertile age.
        end: The last fertile age.
        level: The factor in the formula.
        total: The gross reproduction rate, instead of `level`.
        R0: The net reproduction rate, instead of `level`.
        ages: The ages at which the law is cut off.

    >>> Brass(15, 50, level="1/60000").formula
    '(1/60000)*(a - 15)*(50 - a)^2'
    """

    start: Parameter
    end: Parameter

    source = (
        "Brass (1975), Methods for Estimating Fertility and Mortality from Limited and Defective "
        "Data."
    )
    _template = "(a - start)*(end - a)^2"
    _support = Uniform._support
    _conditions = Uniform._conditions


@dataclass(frozen=True, repr=False)
class Normal(FertilityLaw):
    """m(a) = level times the normal density with this mean and standard deviation, from age 0.

    Args:
        mean: The mean of the whole density, before it is cut off.
        sd: Its standard deviation.
        level: The factor in the formula.
        total: The gross reproduction rate, instead of `level`.
        R0: The net reproduction rate, instead of `level`.
        ages: The ages at which the law is cut off.

    >>> float(Normal(mean=28, sd=6, level=1)(28).round(4))
    0.0665
    """

    mean: Parameter
    sd: Parameter

    source = "Lotka (1939), Théorie analytique des associations biologiques."
    _template = "exp(-(a - mean)^2/(2*sd^2))/(sd*sqrt(2*pi))"
    _conditions = ("sd > 0",)


@dataclass(frozen=True, repr=False)
class Gamma(FertilityLaw):
    """m(a) = level times the gamma density of a − start, whose mean is shape·scale.

    `Gamma(mean=5, sd=2, R0=2)` gives a `GammaByMean` instead.

    Args:
        start: The first fertile age.
        shape: The shape of the gamma density.
        scale: Its scale.
        level: The factor in the formula.
        total: The gross reproduction rate, instead of `level`.
        R0: The net reproduction rate, instead of `level`.
        ages: The ages at which the law is cut off.

    Raises:
        InputError: The two ways to give the law are mixed.

    >>> Gamma(start=14, shape=4, scale=3.5, level=1).fertile_ages
    (Fraction(14, 1), inf)
    """

    start: Parameter
    shape: Parameter
    scale: Parameter

    source = "Wicksell (1931), Skandinavisk Aktuarietidskrift 14."
    _template = "(a - start)^(shape - 1)*exp(-(a - start)/scale)/(gamma(shape)*scale^shape)"
    _in_floats = (
        "exp(xlogy(shape - 1, (a - start)/scale) - (a - start)/scale - gammaln(shape))/scale"
    )
    _share = "gammainc(shape, (a - start)/scale)"
    _support = ("start", "oo")
    _conditions = ("shape > 0", "scale > 0")

    def __new__(cls, *numbers: Any, **named: Any) -> Any:
        if not named.keys() & {"mean", "sd"}:
            return super().__new__(cls)
        if numbers or named.keys() & {"start", "shape", "scale"} or {"mean", "sd"} - named.keys():
            raise InputError("Give a Gamma law either start, shape and scale, or mean and sd.")
        return GammaByMean(**named)


Gamma.__new__.__wrapped__ = Gamma.__init__  # type: ignore[attr-defined]  # for help()


@dataclass(frozen=True, repr=False)
class GammaByMean(FertilityLaw):
    """m(a) = level times the gamma density from age 0 with this mean and standard deviation.

    Args:
        mean: The mean of the whole density, before it is cut off.
        sd: Its standard deviation.
        level: The factor in the formula.
        total: The gross reproduction rate, instead of `level`.
        R0: The net reproduction rate, instead of `level`.
        ages: The ages at which the law is cut off.

    >>> Gamma(mean=5, sd=2, R0=2)
    GammaByMean(mean=5, sd=2, R0=2)
    """

    mean: Parameter
    sd: Parameter

    _where: ClassVar[Mapping[str, str]] = {"shape": "(mean/sd)^2", "scale": "sd^2/mean"}
    _template = "a^(shape - 1)*exp(-a/scale)/(gamma(shape)*scale^shape)"
    _in_floats = "exp(xlogy(shape - 1, a/scale) - a/scale - gammaln(shape))/scale"
    _share = "gammainc(shape, a/scale)"
    _conditions = ("mean > 0", "sd > 0")


@dataclass(frozen=True, repr=False)
class LogNormal(FertilityLaw):
    """m(a) = level times the log-normal density with this mean and standard deviation.

    Args:
        mean: The mean age itself, not that of its logarithm, before the law is cut off.
        sd: The standard deviation of that age.
        level: The factor in the formula.
        total: The gross reproduction rate, instead of `level`.
        R0: The net reproduction rate, instead of `level`.
        ages: The ages at which the law is cut off.

    >>> float(LogNormal(mean=5, sd=2, level=1)(5).round(4))
    0.2033
    """

    mean: Parameter
    sd: Parameter

    _where: ClassVar[Mapping[str, str]] = {
        "spread": "log(1 + (sd/mean)^2)",
        "centre": "log(mean) - spread/2",
    }
    _template = "exp(-(log(a) - centre)^2/(2*spread))/(a*sqrt(2*pi*spread))"
    _conditions = GammaByMean._conditions

    @classmethod
    def from_logs(
        cls,
        meanlog: Parameter,
        sdlog: Parameter,
        *,
        level: Parameter = None,
        total: Parameter = None,
        R0: Parameter = None,
    ) -> Self:
        """The law whose logarithm of age has this mean and standard deviation, as R's `dlnorm`.

        Args:
            meanlog: The mean of log(a).
            sdlog: The standard deviation of log(a).
            level: The factor in the formula.
            total: The gross reproduction rate, instead of `level`.
            R0: The net reproduction rate, instead of `level`.

        Returns:
            A `LogNormal`, whose `mean` and `sd` are exact formulas.

        Raises:
            InputError: `sdlog` is not positive.

        >>> float(LogNormal.from_logs(0, 1, level=1)(1).round(4))
        0.3989
        """
        logs = Normal(meanlog, sdlog, level=1)  # which checks them
        mean = logs._filled("exp(mean + sd^2/2)")
        sd = logs._filled("exp(mean + sd^2/2)*sqrt(exp(sd^2) - 1)")
        return cls(mean, sd, level=level, total=total, R0=R0)


@dataclass(frozen=True, repr=False)
class Beta(FertilityLaw):
    """m(a) = level times the beta density on the ages from start to end.

    It is proportional to (a − start)^(shape1 − 1)·(end − a)^(shape2 − 1).

    Args:
        start: The first fertile age.
        end: The last fertile age.
        shape1: The first shape parameter of the beta density.
        shape2: The second.
        level: The factor in the formula.
        total: The gross reproduction rate, instead of `level`.
        R0: The net reproduction rate, instead of `level`.
        ages: The ages at which the law is cut off.

    >>> float(Beta(10, 50, shape1=2, shape2=2, level=1)(30).round(4))
    0.0375
    """

    start: Parameter
    end: Parameter
    shape1: Parameter
    shape2: Parameter

    source = "Mitra (1967), Demography 4."
    _template = (
        "(a - start)^(shape1 - 1)*(end - a)^(shape2 - 1)"
        "/(beta(shape1, shape2)*(end - start)^(shape1 + shape2 - 1))"
    )
    _in_floats = (
        "exp(xlogy(shape1 - 1, (a - start)/(end - start))"
        " + xlogy(shape2 - 1, (end - a)/(end - start)) - betaln(shape1, shape2))/(end - start)"
    )
    _share = "betainc(shape1, shape2, (a - start)/(end - start))"
    _support = Uniform._support
    _conditions = (*Uniform._conditions, "shape1 > 0", "shape2 > 0")


@dataclass(frozen=True, repr=False)
class Hadwiger(FertilityLaw):
    """m(a) = level·shape/(mean·√π)·(mean/a)^(3/2)·exp(−shape²·(mean/a + a/mean − 2)).

    This is level times an inverse Gaussian density, with variance mean²/(2·shape²).

    Args:
        mean: The mean age of the curve.
        shape: The higher it is, the narrower the curve.
        level: The factor in the formula.
        total: The gross reproduction rate, instead of `level`.
        R0: The net reproduction rate, instead of `level`.
        ages: The ages at which the law is cut off.

    >>> float(Hadwiger(mean=28, shape=3, level=1)(28).round(4))
    0.0604
    """

    mean: Parameter
    shape: Parameter

    source = "Hadwiger (1940), Skandinavisk Aktuarietidskrift 23."
    _template = "shape/(mean*sqrt(pi))*(mean/a)^(3/2)*exp(-shape^2*(mean/a + a/mean - 2))"
    _conditions = ("mean > 0", "shape > 0")


@dataclass(frozen=True, repr=False)
class CoaleMcNeil(FertilityLaw):
    """m(a) = level·(0.19465/stretch)·exp(−0.174·z − exp(−0.2881·z)).

    Here z = (a − origin)/stretch − 6.06. This is the standard curve of first marriage, moved and
    stretched; its mean is about origin + 11.36·stretch. A little of it lies before the origin.

    Args:
        origin: The age at which the curve begins to count.
        stretch: Its width, relative to the standard's.
        level: The factor in the formula.
        total: The gross reproduction rate, instead of `level`.
        R0: The net reproduction rate, instead of `level`.
        ages: The ages at which the law is cut off.

    >>> float(CoaleMcNeil(origin=16, stretch=1, level=1)(22.06).round(4))
    0.0716
    """

    origin: Parameter
    stretch: Parameter

    source = "Coale and McNeil (1972), Journal of the American Statistical Association 67."
    _template = "0.19465/stretch*exp(-0.174*z - exp(-0.2881*z))"
    _where: ClassVar[Mapping[str, str]] = {"z": "(a - origin)/stretch - 6.06"}
    _conditions = ("stretch > 0",)


@dataclass(frozen=True, repr=False)
class Schmertmann(FertilityLaw):
    """A quadratic spline that leaves 0 at start, equals level at peak, and half that at half.

    It has five pieces and a continuous slope. It ends at age 50, unless that is less than a third
    or more than three times as far beyond half as half is beyond peak. Its knots assume human
    ages in years.

    Args:
        start: The first fertile age.
        peak: The age of highest fertility.
        half: The later age at which it has fallen by half.
        level: The factor in the formula.
        total: The gross reproduction rate, instead of `level`.
        R0: The net reproduction rate, instead of `level`.
        ages: The ages at which the law is cut off.

    >>> Schmertmann(start=15, peak=27, half=35, level=0.1)([15, 27, 35, 50]).round(12).tolist()
    [0.0, 0.1, 0.05, 0.0]
    """

    start: Parameter
    peak: Parameter
    half: Parameter

    source = "Schmertmann (2003), Demographic Research 9(5)."
    # The slope is 0 at peak, linear between the knots, and 0 at end. It is −s, −t and −u at the
    # knots k2 and k3 and at half, where these follow from the two falls by 1/2.
    _where: ClassVar[Mapping[str, str]] = {
        "w": "min(0.75, 0.25 + 0.025*(peak - start))",
        "d": "half - peak",
        "e": "min(max(50 - half, d/3), 3*d)",
        "end": "half + e",
        "k1": "start + w*(peak - start)",
        "k2": "peak + d/2",
        "k3": "half + e/2",
        "u": "2*(d/e + e/d)/(3*(d + e))",
        "s": "1/d - u/2",
        "t": "1/e - u/2",
    }
    _template = (
        "Piecewise(((a - start)^2/(w*(peak - start)^2), a < k1),"
        " (1 - (peak - a)^2/((1 - w)*(peak - start)^2), a < peak),"
        " (1 - s/d*(a - peak)^2, a < k2),"
        " (1/2 - u*(a - half) + (s - t)/(d + e)*(a - half)^2, a < k3),"
        " (t/e*(end - a)^2, True))"
    )
    _support = ("start", "end")
    _conditions = ("peak > start", "half > peak")
