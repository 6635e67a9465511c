"""The path of women and men together, and of each sex."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any, Never

from lotka.display import Report
from lotka.dynamics.census import Census
from lotka.dynamics.projection import Projection, Quantity, age_groups
from lotka.dynamics.ranges import ALL_AGES, Ages, rough
from lotka.dynamics.snapshots import model_at
from lotka.dynamics.sons import Everyone, MenScenario
from lotka.dynamics.transitions import Transition
from lotka.errors import InputError, suggest
from lotka.io.headers import sex_of
from lotka.momentum.both_sexes import Sexes
from lotka.momentum.decomposition import Momentum
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.arithmetic.exact import brief, nonnegative
from lotka.numerics.expressions.expr import ONE, Expr
from lotka.numerics.integration.calculus import value_at
from lotka.numerics.value import Value
from lotka.stable.assembly import assembly_of
from lotka.stable.pointwise import elementwise

_OPTIONS = ("replacement", "transition", "start", "digits")
_SEXES = ("female", "male")  # in the order of `Census.sexes`


class TwoSexProjection(Projection):
    """A `Projection` whose births, sizes, growth, limit and momentum are those of both sexes.

    The four methods that count people also take a `sex`. The net reproduction rate is still in
    daughters per woman. A stable start with no observed women has one person in all.
    """

    def __init__(
        self,
        model: Any,
        *,
        replacement: bool = False,
        transition: Transition | str | None = None,
        start: str = "observed",
        digits: int | None = None,
        **misspelt: Never,
    ) -> None:
        for name in misspelt:
            raise InputError(
                f"A projection of both sexes has no option {name!r}.{suggest(name, _OPTIONS)}"
            )
        super().__init__(
            model.women, replacement=replacement, transition=transition, start=start, digits=digits
        )
        self._model, self._options = model, {name: self._options[name] for name in _OPTIONS}
        women = self._scenario
        self._sexes = Sexes(women.vitals, assembly_of(model.men).curves, model.srb)
        if women.births is not None:
            people = 1 + self._sexes.men_per_woman(women.vitals.r)
            rough(people)  # the men must have a stable age distribution too
            if not model.women.has_population:
                self._scenario = replace(women, births=women.births / people)
        self._men = MenScenario(model.men, mothers=self._scenario, srb=model.srb)
        _ = self._men.observed

    def _census(self, bits: int) -> Census:
        return Everyone(self._men, bits)

    @elementwise
    def births(self, time: object, sex: str | None = None) -> Value:
        """The children born per unit of time.

        Args:
            time: From 0 to the horizon.
            sex: "female" or "male". By default, both.
        Returns:
            A `Value`.
        Raises:
            InputError: The time is not between 0 and the horizon, or the sex is unknown.

        >>> from lotka import Model, TwoSex
        >>> both = TwoSex(*2 * [Model.example("constant-box", digits=4)], srb=1.05)
        >>> both.project().births(10), both.project().births(10, "female")
        (2031, 990.7)
        """
        t = self._scenario.time(time)
        births = _of_sex(sex, lambda census: census.births(t))
        return self._refiner.value(births, f"Births at time {brief(t)}")

    @elementwise
    def population(self, time: object, sex: str | None = None) -> Value:
        """The number of people.

        Args:
            time: From 0 to the horizon.
            sex: "female" or "male". By default, both.
        Returns:
            A `Value`.
        Raises:
            InputError: The time is not between 0 and the horizon, or the sex is unknown.

        >>> from lotka import Model, TwoSex
        >>> both = TwoSex(*2 * [Model.example("constant-box", digits=4)], srb=1.05)
        >>> both.project().population(10, "female")
        2.417e+4
        """
        t = self._scenario.time(time)
        return self._refiner.value(_people(t, sex), f"The population at time {brief(t)}")

    def age_distribution(
        self, time: object, edges: Iterable[object], sex: str | None = None
    ) -> tuple[Value, ...]:
        """The people at a time in each age group between `edges`, the last of which may be inf.

        Args:
            time: From 0 to the horizon.
            edges: Two or more rising ages.
            sex: "female" or "male". By default, both.
        Returns:
            A `Value` for each group.
        Raises:
            InputError: The time is out of range, the edges do not rise, or the sex is unknown.

        >>> from lotka import Model, TwoSex
        >>> both = TwoSex(*2 * [Model.example("constant-box", digits=4)], srb=1.05)
        >>> both.project().age_distribution(10, [0, 15, "inf"], "male")
        (1.181e+4, 1.275e+4)
        """
        t = self._scenario.time(time)
        return tuple(
            self._refiner.value(_people(t, sex, ages), f"The group from age {brief(ages[0])}")
            for ages in age_groups(edges)
        )

    @elementwise
    def density(self, time: object, age: object, sex: str | None = None) -> Value:
        """n(a, t), people per unit of age.

        Args:
            time: From 0 to the horizon.
            age: Any age from 0.
            sex: "female" or "male". By default, both.
        Returns:
            A `Value`.
        Raises:
            InputError: The time is out of range, the age is negative, or the sex is unknown.

        >>> from lotka import Model, TwoSex
        >>> both = TwoSex(*2 * [Model.example("constant-box", digits=4)], srb=1.05)
        >>> both.project().density(10, 30)
        602.4
        """
        t, a = self._scenario.time(time), nonnegative(age, "The age")

        def of_one_sex(census: Census) -> arb:
            scenario = census.scenario
            if a >= scenario.vitals.last_age:
                return arb(0)
            alive = value_at(scenario.vitals.mortality.survival, a)
            if a > t - self._scenario.begins:
                return census.exact(alive * value_at(scenario.past, a - t))
            return census.exact(alive) * census.births(t - a)

        def summed(census: Census) -> arb:
            return sum(map(of_one_sex, census.sexes), arb(0))

        return self._refiner.value(_of_sex(sex, summed), "The density")

    @elementwise
    def momentum(self, time: object) -> Momentum:
        """The momentum of women and men as they are at a time, at the rates of that time.

        Args:
            time: From 0 to the horizon.
        Returns:
            A `Momentum`.
        Raises:
            InputError: The time is not between 0 and the horizon.

        >>> from lotka import Model, TwoSex
        >>> both = TwoSex(*2 * [Model.example("constant-box", digits=4)], srb=1.05)
        >>> both.project().momentum(10).total
        1.633
        """
        t = self._scenario.time(time)
        men = cache(lambda: self._constant(_people(t, "male")))
        sexes = replace(self._sexes, women=self._rates(t))
        return sexes.momentum(super().momentum(t), men, self.model.notes)

    def _at(self, time: Fraction) -> Any:
        both = self.model
        women, men = model_at(self, time, both.women), model_at(self, time, both.men, sex=1)
        return type(both)(women, men, srb=both.srb)

    @property
    def _limits(self) -> tuple[Expr, Expr]:
        daughters, women = super()._limits
        sexes = self._sexes
        return daughters * (1 + sexes.srb), women * (1 + sexes.men_per_woman(self._rate))

    def _table(self, times: Iterable[object] | None = None) -> Report:
        """The usual columns, and then the number of each sex."""
        table = super()._table(times)
        rows = []
        for row in table.rows:
            time = self._scenario.time(row[0])
            rows.append((*row, *(self._cell(_people(time, sex)) for sex in _SEXES)))
        return replace(table, rows=rows, header=(*table.header, "women", "men"))

    @property
    def title(self) -> str:
        """What is projected, and under which fertility."""
        return super().title.replace("population", "population of both sexes", 1)


def _people(time: Fraction, sex: str | None, ages: Ages = ALL_AGES) -> Quantity:
    def count(census: Census) -> arb:
        living = (each for each in census.sexes if ages[0] < each.scenario.vitals.last_age)
        return sum((each.total(time, ONE, ages) for each in living), arb(0))

    return _of_sex(sex, count)


def _of_sex(sex: object, quantity: Callable[[Census], arb]) -> Quantity:
    """A quantity of the census of one sex, or of that of everyone."""
    named = "total" if sex is None else sex_of(sex) if isinstance(sex, str) else None
    if named is None:
        raise InputError(f"sex is 'female' or 'male', not {sex!r:.60}. Leave it out for both.")
    if named == "total":
        return quantity
    return lambda everyone: quantity(everyone.sexes[_SEXES.index(named)])
