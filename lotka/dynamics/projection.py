"""A population's path through time, by the renewal equation."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import islice
from operator import methodcaller
from typing import Any, Never

from lotka.display import Report, Reported, in_full, provenance
from lotka.dynamics import convergence
from lotka.dynamics.census import Census
from lotka.dynamics.eventual import eventual_births
from lotka.dynamics.immigrants import Sustained
from lotka.dynamics.ranges import Ages, rough
from lotka.dynamics.rates import at_level, maternity, with_fertility
from lotka.dynamics.refining import Refiner
from lotka.dynamics.scenario import NOW, scenario_of
from lotka.dynamics.snapshots import model_at
from lotka.dynamics.summits import Peak, peak
from lotka.dynamics.transitions import Frontier, Levelling, Transition
from lotka.errors import InputError, UndefinedError, suggest
from lotka.momentum.decomposition import Momentum
from lotka.notation.arguments import one_of
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.arithmetic.exact import INF, Limit, brief, fraction, nonnegative
from lotka.numerics.arithmetic.precision import checked_digits
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import ONE, ZERO, Expr, exp
from lotka.numerics.integration.calculus import integral, value_at
from lotka.numerics.value import Value, to_value
from lotka.schedules.age_groups import edges_of, spans
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.pointwise import elementwise
from lotka.stable.vitals import Sizes, Vitals

_MAX_ROWS = 10_000
_TIME_DIGITS = 8

Quantity = Callable[[Census], arb]


def paths(model: Assembled, *, digits: int | None = None) -> dict[str, Projection]:
    """The four paths of Fig. 1 in Espenshade, Olgiati and Levin (2011).

    "P current" and "Q current" come together; "P replacement" and "Q replacement" end at S1 and S2.
    """
    return {
        f"{size} {fertility}": Projection(model, replacement=level, start=start, digits=digits)
        for size, start in (("P", "observed"), ("Q", "stable"))
        for fertility, level in (("current", False), ("replacement", True))
    }


class Projection(Reported):
    """The solution of B(t) = ∫ n(a, t)·m(a, t) da, where n(a, t) = p(a)·B(t − a).

    Ask for any time from 0 to `horizon`, or for an array of times; the work is done then, and
    kept. Results are certified, unless a schedule is a Python function. Where a quantity jumps,
    its value is the one just after the jump.

    Args:
        model: The numerical `Model` to project.
        replacement: Divide fertility by R0 from time 0.
        transition: Bring it to replacement gradually, as in "linear:50" or `Frontier(0.5)`.
        start: "observed"; or "stable" for the stable equivalent population, whose size is Q, or 1
            if the model has no population.
        immigration: The women who arrive per unit of age and of time, for ever, and who then have
            the natives' rates: a formula in `a`, a function, a spline or a `Table`.
        immigration_ages: The first and last age at which a formula or a function holds.
        digits: The significant digits to reach, if not the model's.

    Raises:
        InputError: An option is unknown, or its value does not fit the model or the other options.

    >>> import lotka
    >>> path = lotka.Model.example("siler-brass", digits=8).project(replacement=True)
    >>> path.births(40), path.population(40), path.limit
    (0.76522714, 50.031378, 54.022274)

    Notes:
        The schedules become piecewise polynomials with proven errors, whose convolution is exact.
        The births that are found are put back into the renewal equation, and the residual ε bounds
        their error. For any rate s at which ψ(s) = ∫ e^(−sa)·φ(a) da is below 1, the largest
        e^(−st)·|error − ε| is at most the largest e^(−st)·|φ∗ε| over 1 − ψ(s).

        A projection has at most 100 digits, and about 12 from Python functions that return floats.
        A parameter that is a `Value` keeps its bound, which grows with each generation. With no
        last fertile age, a tail that cannot be bounded gives an estimate. Fertility and a
        population that are both infinite at some age are refused.
    """

    _refusal = "A projection cannot change. Use replace({name}=...)."

    def __init__(
        self,
        model: Assembled,
        *,
        replacement: bool = False,
        transition: Transition | str | None = None,
        start: str = "observed",
        immigration: Any = None,
        immigration_ages: Any = None,
        digits: int | None = None,
        **misspelt: Never,
    ) -> None:
        self._model = model
        self._options: dict[str, Any] = {
            "replacement": replacement,
            "transition": transition,
            "start": start,
            "immigration": immigration,
            "immigration_ages": immigration_ages,
            "digits": digits,
        }
        for name in misspelt:
            raise InputError(f"A projection has no option {name!r}.{suggest(name, self._options)}")
        self._scenario = scenario_of(
            model, replacement, transition, start, immigration, immigration_ages
        )
        self._digits = assembly_of(model).given.digits if digits is None else checked_digits(digits)
        self._refiner = Refiner(self._census, self._digits)

    def _census(self, bits: int) -> Census:
        return Census(self._scenario, bits)

    def __reduce__(self) -> tuple[Callable[[Assembled], Projection], tuple[Assembled]]:
        return methodcaller("project", **self._options), (self._model,)

    def replace(self, **changes: Any) -> Projection:
        """A projection of the same model, with the same options but for those given.

        Args:
            changes: Any options of `Projection`.
        Returns:
            A new `Projection`.
        Raises:
            InputError: As for `Projection`.

        >>> import lotka
        >>> path = lotka.Model.example("constant-box", digits=4).project()
        >>> path.replace(replacement=True).title
        'The observed population under replacement fertility'
        """
        return type(self)(self._model, **self._options | changes)

    @property
    def model(self) -> Any:
        """The `Model` that is projected."""
        return self._model

    @property
    def digits(self) -> int:
        """The significant digits that each quantity is computed to."""
        return self._digits

    @property
    def horizon(self) -> Fraction:
        """The latest time that may be asked for: about 200 generations."""
        return self._scenario.horizon

    @elementwise
    def births(self, time: object) -> Value:
        """B(t), daughters born per unit of time.

        Args:
            time: From 0 to the horizon.
        Returns:
            A `Value`.
        Raises:
            InputError: The time is not between 0 and the horizon.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).project().births(10)
        990.7
        """
        return self._value("births", time)

    @elementwise
    def population(self, time: object) -> Value:
        """N(t), the number of women.

        Args:
            time: From 0 to the horizon.
        Returns:
            A `Value`.
        Raises:
            InputError: The time is not between 0 and the horizon.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).project().population(10)
        2.417e+4
        """
        return self._value("population", time)

    @elementwise
    def growth_rate(self, time: object) -> Value:
        """r(t) = N′(t)/N(t).

        Args:
            time: From 0 to the horizon.
        Returns:
            A `Value`.
        Raises:
            InputError: The time is not between 0 and the horizon.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).project().growth_rate(10)
        0.02099
        """
        return self._value("growth_rate", time)

    @elementwise
    def rho(self, time: object) -> Value:
        """ρ(t) = r(t) − r: the growth that the intrinsic rate of the moment leaves unexplained.

        Args:
            time: From 0 to the horizon.
        Returns:
            A `Value`.
        Raises:
            InputError: The time is not between 0 and the horizon.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).project().rho(10)
        0.002540
        """
        t = self._scenario.time(time)
        growth, r = _column("growth_rate", t), self._rates(t).r
        return self._refiner.value(lambda s: growth(s) - s.exact(r), f"ρ({brief(t)})")

    @elementwise
    def residual_growth(self, time: object) -> Value:
        """exp ∫₀ᵗ ρ = N(t)·e^(−rt)/P. Under current fertility it tends to Q/P (Eq. 6).

        Args:
            time: From 0 to the horizon.
        Returns:
            A `Value`.
        Raises:
            InputError: The time is not between 0 and the horizon.
            UndefinedError: Fertility changes along the path.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).project().residual_growth(10)
        1.005
        """
        t = self._scenario.time(time)
        if self._scenario.ends or self._scenario.begins:
            raise UndefinedError("Residual growth needs one intrinsic rate, so constant fertility.")
        now, first, trend = _column("population", t), _column("population", NOW), self._rate * t
        return self._refiner.value(
            lambda s: now(s) / (first(s) * s.exact(exp(trend))), "The residual growth"
        )

    @elementwise
    def density(self, time: object, age: object) -> Value:
        """n(a, t), women per unit of age.

        Args:
            time: From 0 to the horizon.
            age: Any age from 0.
        Returns:
            A `Value`.
        Raises:
            InputError: The time is out of range, or the age is negative.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).project().density(10, 30)
        301.2
        """
        t, a, scenario = self._scenario.time(time), nonnegative(age, "The age"), self._scenario
        if a >= scenario.vitals.last_age:
            return Value(NOW, NOW, self._digits)
        alive, settled = (
            value_at(scenario.vitals.mortality.survival, a),
            value_at(scenario.settled, a),
        )
        late = scenario.latecomers / scenario.vitals.mortality.survival
        settled += integral(late, max(scenario.late_age, a - t), a)
        if a > t - scenario.begins:
            return certify(
                alive * (value_at(scenario.past, a - t) + settled), self._digits, "The density"
            )
        return self._refiner.value(
            lambda s: s.exact(alive) * (s.births(t - a) + s.exact(settled)), "The density"
        )

    def age_distribution(self, time: object, edges: Iterable[object]) -> tuple[Value, ...]:
        """The women at a time in each age group between `edges`, the last of which may be inf.

        Args:
            time: From 0 to the horizon.
            edges: Two or more rising ages.
        Returns:
            A `Value` for each group.
        Raises:
            InputError: The time is out of range, or the edges do not rise.

        >>> import lotka
        >>> path = lotka.Model.example("constant-box", digits=4).project()
        >>> path.age_distribution(10, [0, 15, "inf"])
        (1.142e+4, 1.275e+4)
        """
        t = self._scenario.time(time)
        return tuple(self._group(t, *ages) for ages in age_groups(edges))

    def _group(self, time: Fraction, lower: Fraction, upper: Limit) -> Value:
        if lower >= self._scenario.vitals.last_age:
            return Value(NOW, NOW, self._digits)
        name = f"The group from age {brief(lower)}"
        return self._refiner.value(lambda s: s.total(time, ONE, (lower, upper)), name)

    @elementwise
    def net_reproduction_rate(self, time: object) -> Value:
        """∫ φ(a, t) da, the period rate (Goldstein 2002, Fig. 1). It may precede time 0.

        Args:
            time: Any time up to the horizon.
        Returns:
            A `Value`.
        Raises:
            InputError: The time is past the horizon.

        >>> import lotka
        >>> path = lotka.Model.example("constant-box", digits=4).project()
        >>> path.replace(transition="linear:20").net_reproduction_rate(10)
        1.336
        """
        scenario, change = self._scenario, self._scenario.transition
        t = fraction(time, "The time")
        if isinstance(change, Frontier) and change.k < 0 and t < 0:
            old, new = maternity(scenario.vitals), maternity(scenario.final) / scenario.final.R0
            first, last = scenario.fertile_ages
            rate = integral(old, first, min(t / change.k, last)) + integral(new, t / change.k, last)
        else:
            rate = scenario.vitals.R0 if t < 0 else self._level(scenario.time(t))
        return certify(rate, self._digits, "The net reproduction rate")

    def _level(self, time: Fraction) -> Expr:
        scenario, change = self._scenario, self._scenario.transition
        if isinstance(change, Levelling):
            return self._constant(lambda s: s.births(time) / s.replacement_births(time))
        if isinstance(change, Frontier) and 0 < time < change.k * scenario.fertile_ages[1]:
            fertility = scenario.frontier_fertility(change.k, time)
            return integral(scenario.vitals.mortality.survival * fertility, *scenario.fertile_ages)
        if isinstance(change, Frontier) and change.k > 0 and not time:
            return scenario.vitals.R0
        return scenario.final_level if scenario.path is None else value_at(scenario.path, time)

    def _rates(self, time: Fraction) -> Vitals:
        """The period schedules at a time."""
        scenario, change = self._scenario, self._scenario.transition
        if change is None:
            return scenario.vitals
        if isinstance(change, Frontier) and time < change.k * scenario.fertile_ages[1]:
            fertility = scenario.frontier_fertility(change.k, time)
            return with_fertility(scenario.vitals, fertility, *scenario.fertile_ages)
        return at_level(scenario.final, self._level(time))

    @elementwise
    def momentum(self, time: object) -> Momentum:
        """The momentum of the population as it is at a time, at the rates of that time.

        Along a path of constant fertility, nonstable momentum tends to 1 (the fifth question of
        Espenshade, Olgiati and Levin 2011).

        Args:
            time: From 0 to the horizon.
        Returns:
            A `Momentum`.
        Raises:
            InputError: The time is not between 0 and the horizon.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).project().momentum(10).total
        1.606
        """
        t = self._scenario.time(time)
        rates, ages = self._rates(t), (NOW, self._scenario.fertile_ages[1])

        def total(weight: Expr, ages: Ages) -> Expr:
            return self._constant(lambda s: s.sexes[0].total(t, weight, ages))

        def equivalent(vitals: Vitals) -> Expr:
            return total(self._scenario.worth(vitals), ages) / (vitals.birth_rate * vitals.A_r)

        sizes = Sizes(
            P=cache(lambda: total(ONE, (NOW, INF))),
            Q=cache(lambda: equivalent(rates)),
            S1=cache(lambda: equivalent(at_level(rates, ONE))),
            stable=lambda: rates.stable_momentum,
        )
        premise = f"If fertility went to replacement at time {brief(t)}"
        return Momentum(sizes, self._digits, self._scenario.vitals.notes, premise)

    @elementwise
    def at(self, time: object) -> Any:
        """The model that starts at a time, with the population and the rates of that time.

        Its sizes and momentum are certified. What needs its density of women age by age, as a
        further projection does, is an estimate. No transition or immigration goes with it.

        Args:
            time: From 0 to the horizon.
        Returns:
            A `Model`; or for both sexes, a `TwoSex`.
        Raises:
            InputError: The time is not between 0 and the horizon.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).project().at(10).momentum().total
        1.606
        """
        return self._at(self._scenario.time(time))

    def _at(self, time: Fraction) -> Any:
        return model_at(self, time, self._model)

    def peak(self) -> Peak:
        """The time at which the population is largest, and its size then, to at most 8 digits.

        Returns:
            A result with `time` and `size`. The time is 0 if the population only falls.
        Raises:
            UndefinedError: The population grows for ever, or never rises above its limit.

        >>> import lotka
        >>> lotka.Model.example(digits=4).project(transition="path:40=0.8").peak().time
        63.28 (estimated)
        """
        scenario = self._scenario
        level = certify(scenario.final_level, max(self._digits, 15), "R0")
        if level > 1 or (scenario.immigration is not None and not level < 1):
            raise UndefinedError("The population grows for ever, so it has no peak.")
        dwindles = level < 1 and scenario.immigration is None
        return peak(scenario, self._census, None if dwindles else self._limits[1], self._digits)

    def _constant(self, quantity: Quantity) -> Expr:
        return self._refiner.constant(quantity, "The sums over the women")

    # The long run

    @property
    def _rate(self) -> Expr:
        """The growth rate in the end."""
        self._require_limit()
        scenario = self._scenario
        level = scenario.immigration is not None or scenario.final_level == ONE
        return ZERO if level else scenario.vitals.r

    def _require_limit(self) -> None:
        scenario = self._scenario
        if scenario.immigration is not None:
            if not certify(scenario.final_level, max(self._digits, 15), "R0") < 1:
                raise UndefinedError(
                    "With immigration and fertility at or above replacement, the population grows "
                    "for ever, so it has no limit."
                )
        elif scenario.transition is not None and scenario.final_level != ONE:
            raise UndefinedError("The path does not end at replacement, so it has no limit.")

    @cached_property
    def _limits(self) -> tuple[Expr, Expr]:
        """The limits of B(t)·e^(−rt) and of N(t)·e^(−rt)."""
        scenario, vitals = self._scenario, self._scenario.vitals
        self._require_limit()
        if scenario.immigration is not None:
            rates = at_level(scenario.final, scenario.final_level)
            sustained = Sustained(rates, scenario.immigration)
            births = sustained.births
            return births, vitals.e0 * births + sustained.foreign_born
        if scenario.transition is not None:
            births = eventual_births(scenario, self._digits)
            return births, births * vitals.e0
        births = scenario.births or vitals.Q * vitals.birth_rate
        return births, births / vitals.birth_rate

    @property
    def limit(self) -> Value:
        """The limit of N(t)·e^(−rt): Q under current fertility, else the stationary size."""
        return certify(self._limits[1], self._digits, "The limit")

    def time_to_limit(self, tolerance: object = 0.01, *, of: str = "population") -> Value:
        """The time after which "population" or "births" stays within a share of its limit.

        Under current fertility the limit is the stable trend. The time has at most 8 digits.

        Args:
            tolerance: The share, such as 0.01 for 1%.
            of: "population" or "births".
        Returns:
            A `Value`.
        Raises:
            InputError: The tolerance or `of` is not valid.
            UndefinedError: There is no limit, or it is 0.

        >>> import lotka
        >>> path = lotka.Model.example("constant-box", digits=4).project()
        >>> path.replace(replacement=True).time_to_limit(0.05)
        107.6 (estimated)
        """
        share = convergence.checked_tolerance(tolerance)
        one_of(of, ("population", "births"), "of")
        if not all(rough(each) > 0 for each in self._limits):
            raise UndefinedError("Nobody is young enough to give birth, so the limit is 0.")
        births = convergence.gap(lambda s, t: s.births(t), self._limits[0], self._rate, share)
        people = convergence.gap(lambda s, t: s.total(t), self._limits[1], self._rate, share)
        watched = people if of == "population" else None
        crossing = convergence.settling_time(self._refiner, births, watched, self._rate, share)
        if crossing is None:
            return Value(NOW, NOW, self._digits, certified=False)
        digits = min(self._digits, _TIME_DIGITS)
        finer = Refiner(self._census, digits + len(str(int(1 / share))))
        return to_value(finer.first(crossing), digits, certified=False)

    # Tables

    def _value(self, column: str, time: object) -> Value:
        t = self._scenario.time(time)
        return self._refiner.value(_column(column, t), f"{_NAMES[column]} at time {brief(t)}")

    def _table(self, times: Iterable[object] | None = None) -> Report:
        """The figures at each time, with all their digits."""
        if times is None:
            step = Fraction(f"{float(self._scenario.generation):.1g}")
            times = [step * index for index in range(5)]
        checked = [self._scenario.time(time) for time in _listed(times, "times")]
        self._refiner.first(_column("population", NOW))  # raises if there is nothing to show
        rows = [(t, *(self._cell(_column(name, t)) for name in _NAMES)) for t in checked]
        return Report(self.title, rows, ("time", *_NAMES))

    def _cell(self, quantity: Quantity) -> Value | None:
        """A figure with every digit that can be had, or None if it is undefined."""
        try:
            return self._refiner.to_value(self._refiner.ball(quantity)[0])
        except UndefinedError:
            return None

    def to_frame(self, times: Iterable[object] | None = None) -> Any:
        """Births, population and growth rate at each time, as floats.

        Args:
            times: Up to 10,000 times. By default five, about a generation apart.
        Returns:
            A pandas data frame, indexed by time.
        Raises:
            InputError: A time is not between 0 and the horizon.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=3).project().to_frame([0, 10]).shape
        (2, 3)
        """
        return self._table(times).to_frame()

    def to_csv(self, times: Iterable[object] | None = None, *, bounds: bool | None = True) -> str:
        """The table of `to_frame` as CSV, with the digits that the bounds justify.

        Args:
            times: As in `to_frame`.
            bounds: Whether to add columns for each figure's radius and its certification.
        Returns:
            The text, with a line of column names.

        Raises:
            InputError: As in `to_frame`.

        >>> import lotka
        >>> path = lotka.Model.example("constant-box", digits=3).project()
        >>> path.to_csv([10], bounds=False).split()
        ['time,births,population,growth_rate', '10,991,2.42e+4,0.0210']
        """
        return self._table(times).to_csv(bounds=bounds)

    def to_latex(self, times: Iterable[object] | None = None) -> str:
        """The table of `to_frame` as LaTeX.

        Args:
            times: As in `to_frame`.
        Returns:
            A `tabular` environment.

        Raises:
            InputError: As in `to_frame`.

        >>> import lotka
        >>> path = lotka.Model.example("constant-box", digits=3).project()
        >>> "growth" in path.to_latex([10])
        True
        """
        return self._table(times).to_latex()

    def to_json(self, times: Iterable[object] | None = None) -> dict[str, Any]:
        """The table of `to_frame` as plain data, with each figure's bound.

        Args:
            times: As in `to_frame`.
        Returns:
            A dictionary with the `title`, the `notes` and the `rows`.

        Raises:
            InputError: As in `to_frame`.

        >>> import lotka
        >>> path = lotka.Model.example("constant-box", digits=3).project()
        >>> path.to_json([10])["rows"][0]["births"]["value"]
        '991'
        """
        return self._table(times).to_json() | {"about": self._about()}

    def _about(self) -> dict[str, Any]:
        women = assembly_of(self._scenario.model)
        return provenance(women.given.title or None, women.vitals.method, self._digits)

    @property
    def title(self) -> str:
        """What is projected, and under which fertility."""
        scenario = self._scenario
        start = "observed" if scenario.births is None else "stable equivalent"
        course = str(scenario.transition or "current fertility")
        if scenario.transition == Frontier(0):
            course = "replacement fertility"
        arrivals = "" if scenario.immigration is None else ", with immigration"
        return f"The {start} population under {course}{arrivals}"

    def _report(self) -> Report:
        def short(value: Any) -> str:
            return "undefined" if value is None else in_full(replace(value, goal=6))

        table = self._table()
        rows = [(time, *map(short, values)) for time, *values in table.rows]
        return Report(self.title, rows, [name.replace("_", " ") for name in table.header])


_NAMES = {"births": "Births", "population": "The population", "growth_rate": "The growth rate"}


def _column(name: str, time: Fraction) -> Quantity:
    if name == "births":
        return lambda solution: solution.births(time)
    if name == "population":
        return lambda solution: solution.total(time)
    return lambda solution: solution.change(time) / solution.total(time)


def age_groups(edges: Iterable[object]) -> list[Ages]:
    """The groups between rising ages, the last of which may be infinite."""
    return list(spans(edges_of(edges, "edges", _MAX_ROWS)))


def _listed(values: Any, what: str) -> list[object]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list of numbers, such as range(0, 101, 5).")
    if len(items := list(islice(values, _MAX_ROWS + 1))) > _MAX_ROWS:
        raise InputError(f"There may be at most {_MAX_ROWS} {what}.")
    return items
