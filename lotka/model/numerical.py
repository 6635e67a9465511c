"""A population model: survival and, where they are given, fertility and a population."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Never, Self

from lotka._moved import by_name
from lotka.display import Report, Typeset
from lotka.errors import LotkaError, UndefinedError
from lotka.io import model_files
from lotka.model import lending
from lotka.model.members import changed_title
from lotka.model.questions import Questions
from lotka.momentum.decomposition import Momentum
from lotka.notation.arguments import is_array
from lotka.notation.quantities import QUANTITIES, Quantity
from lotka.notation.typesetting import latex
from lotka.numerics.arithmetic.exact import Limit, brief
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import ZERO, Expr, log, number
from lotka.numerics.integration.calculus import value_at
from lotka.numerics.value import Value
from lotka.schedules.table import Table, sex_ratio_of
from lotka.stable import idle
from lotka.stable.assembly import Assembly
from lotka.stable.borrowing import Borrowed
from lotka.stable.pointwise import Ages, Values, at_ages, elementwise
from lotka.stable.resolving import require_schedules
from lotka.stable.specification import ARGUMENTS, ROLES, Specification, checked, is_law, is_symbolic
from lotka.stable.vitals import Vitals

if TYPE_CHECKING:
    from lotka.dynamics.transitions import Transition
    from lotka.lifespan.measures import Lifespan
    from lotka.stable.tables.working import Working


@by_name
class Model(Questions):
    """Schedules of age, and the stable population and momentum that follow from them.

    Each schedule is a formula in the age `a` (text or SymPy), a Python function, a SciPy spline,
    one of `lotka.laws`, a `Table`, or another model's `mu`, `p`, `m` or `n`. Equation numbers are
    those of Espenshade, Olgiati and Levin (2011).

    Each quantity is a `Value`, computed when it is first asked for.

    Args:
        hazard: μ(a). Give this or `survival`.
        survival: p(a), which falls from p(0) = 1.
        fertility: m(a), in daughters per woman and unit of time. Without it the model has a life
            table and lifespan measures, and refuses what needs births.
        fertile_ages: The first and last fertile age; the last may be `inf`.
        population: n(a), a density of women, or "stable". Without it only stable quantities exist.
        last_age: The age at which survival and the population end.
        parameters: Values for the names in the formulas and laws; any other name is refused. A
            name given `None` stays free, and the result is then a `SymbolicModel`.
        breakpoints: Ages at which a Python function jumps or has a kink.
        method: For tables: "constant", "smooth", "midpoint" or "pulse".
        digits: The significant digits to reach, up to 2,000.
        **unknown: Any other keyword is refused, with a suggestion.

    Raises:
        InputError: A schedule is missing, cannot be read or is impossible, or an argument would
            have no effect.

    >>> model = Model(hazard="0.02", fertility="0.1", fertile_ages=(15, 45), digits=30)
    >>> model.r
    0.0184481724067099230161018339828

    Notes:
        With a law, `fertile_ages` and `last_age` are outer limits, which cut the law off.

        A spline is a SciPy `PPoly`, `BPoly`, `BSpline` or `UnivariateSpline`. Each of its floats is
        read as the decimal that it shows. Rounding may leave it below zero, or rising, by up to
        1e-12 of its largest value. It is never extrapolated, and its knots give `fertile_ages` or
        `last_age` if those are left out.

        A Python function is called with an `mpmath.mpf` if it takes one, and otherwise with a
        float. If it computes in mpmath throughout, it gives up to 200 digits. A float anywhere
        inside it limits results to 15 digits at most.

        Without a last age, a function is sampled to age 10⁶ at least, and to 10¹² while it is 0.
        Sampling ends sooner only where it fails or reaches an extreme size. Polynomials are fitted
        as far as the function counts: a hazard until its integral is at least 1,000, and survival
        until it is below 10⁻⁹⁰. Beyond that, it is only known to lie within a curve that encloses
        the later samples. A result that depends on those ages has fewer digits, or is refused. Give
        a last age to have them fitted.
    """

    def __new__(cls, **arguments: Any) -> Any:
        if is_symbolic(arguments):
            from lotka.model.symbolic import SymbolicModel

            lending.require_no_loan(arguments)
            return SymbolicModel(**arguments)
        return super().__new__(cls)

    def __init__(
        self,
        *,
        hazard: Any = None,
        survival: Any = None,
        fertility: Any = None,
        fertile_ages: Any = None,
        population: Any = None,
        last_age: Any = None,
        parameters: Mapping[Any, Any] | None = None,
        breakpoints: Iterable[Any] = (),
        method: str | None = None,
        digits: int = 15,
        **unknown: Any,
    ) -> None:
        schedules = dict(zip(ROLES, (hazard, survival, fertility, population), strict=True))
        ages = {"fertile_ages": fertile_ages, "last_age": last_age, "breakpoints": breakpoints}
        options = {"parameters": parameters, "method": method, "digits": digits}
        self._assemble(Specification(**checked(unknown | schedules | ages | options)))
        idle.refuse(idle.idle_arguments(self._given, self._vitals, ARGUMENTS))

    __new__.__wrapped__ = __init__  # type: ignore[attr-defined]  # for help() and notebooks

    def _assemble(self, given: Specification, before: Assembly | None = None) -> None:
        require_schedules(given)
        if lending.wants_stable_start(given):
            given = lending.with_stable_start(given, None, model_from)
        given = lending.settled(given)
        assembly = Assembly(given, before)
        if any(isinstance(source, Table) for source in given.schedules.values()):
            from lotka.stable.tables import building

            vitals = building.vitals(assembly)
        else:
            vitals = assembly.without_tables()
        assembly.finish(vitals)
        if isinstance(given.population, Borrowed):
            assembly.vitals = given.population.counted_in(assembly.vitals)
        vars(self)["_assembly"] = assembly

    @property
    def _given(self) -> Specification:
        return self._assembly.given

    @property
    def _vitals(self) -> Vitals:
        return self._assembly.vitals

    def _made(self, given: Specification) -> Self:
        return model_from(given, type(self), self._assembly)  # type: ignore[return-value]

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self._given))

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self._assemble(Specification(**state))

    # Other ways to make one

    @classmethod
    def from_file(cls, path: str | PathLike[str], *, digits: int | None = None) -> Model:
        """The model in a TOML file, whose keys are the arguments of `Model`.

        Args:
            path: The file.
            digits: The significant digits to reach, if not the file's, or else 15.

        Returns:
            A `Model`, whose title is the file's name unless the file gives one.

        Raises:
            InputError: The file cannot be read, or describes no valid numerical model.

        >>> Model.from_file(model_files.example_path("constant-box"), digits=5).e0
        50.000
        """
        from lotka.model.storing import specification_of

        given = specification_of(model_files.read(path), digits, model_from)
        # What is stored must open, and an unused parameter changes no result.
        notes = tuple(dict.fromkeys([*given.notes, *idle.idle_parameters(given)]))
        return model_from(replace(given, notes=notes, title=given.title or Path(path).name), cls)

    @classmethod
    def example(cls, name: str = "siler-brass", *, digits: int = 15) -> Model:
        """A built-in model. An unknown name gets the list of them.

        Args:
            name: The model's name.
            digits: The significant digits to reach.

        Returns:
            A `Model`.

        Raises:
            InputError: There is no such example.

        >>> Model.example("constant-box", digits=5).e0
        50.000
        """
        return cls.from_file(model_files.example_path(name), digits=digits)._titled(name)

    @classmethod
    def from_tables(
        cls,
        mortality: Any,
        fertility: Any = None,
        population: Any = None,
        *,
        srb: object = None,
        daughters: bool = False,
        method: str | None = None,
        e0: object = None,
        total_population: object = None,
        place: Any = None,
        year: Any = None,
        sex: Any = None,
        variant: Any = None,
        where: Any = None,
        age: Any = None,
        column: Any = None,
        sheet: Any = None,
        decimal: Any = None,
        encoding: Any = None,
        mortality_kind: Any = None,
        mortality_per: Any = None,
        fertility_per: Any = None,
        radix: Any = None,
        exposure: Any = None,
        digits: int = 15,
        **misspelt: Never,
    ) -> Model:
        """The model of age-grouped tables: files, data frames, arrays or `Table`s.

        Say what the fertility rates count, with `srb=1.05` for both sexes or `daughters=True`.

        Args:
            mortality: Death rates or a life table: a path, a data frame, (ages, values) or a
                `Table`.
            fertility: Birth rates, likewise. Leave it out if `mortality` holds them too, or if
                there are none. `False` reads mortality alone, whatever else its source holds.
            population: The women in each age group, likewise.
            srb: Boys born per girl, if `fertility` counts both sexes.
            daughters: Whether `fertility` counts daughters alone.
            method: "constant", "smooth", "midpoint", or "pulse" for an ecologist's lx and mx.
            e0: Life expectancy, for a table of mortality that stops before the end of life.
            total_population: The number of women, for a table that lacks the old ages.
            place: As for `read_table`. It applies, as do the next nine, to every source, unless it
                maps "mortality", "fertility" or "population" to the value for each.
            year: As for `read_table`.
            sex: As for `read_table`.
            variant: As for `read_table`.
            where: As for `read_table`.
            age: As for `read_table`.
            column: As for `read_table`.
            sheet: As for `read_table`.
            decimal: As for `read_table`.
            encoding: As for `read_table`.
            mortality_kind: "mx", "qx", "lx" or "Lx".
            mortality_per: The base of the death rates, such as 1000.
            fertility_per: The base of the fertility rates.
            radix: The births behind lx or Lx.
            exposure: A source, or a column of `mortality`, by which counts of deaths are divided.
            digits: The significant digits to reach.
            **misspelt: Any other keyword is refused, with a suggestion.

        Returns:
            A `Model`. Its `notes` list what was assumed in reading the tables.

        Raises:
            InputError: A table is ambiguous, or it is unclear what fertility counts.

        >>> deaths, births = ([0, 50], [0.01, 0.05]), ([15, 25, 35], [0.06, 0.04, 0.01])
        >>> Model.from_tables(deaths, births, daughters=True, method="constant", digits=5).R0
        0.85495

        Notes:
            The method "constant" takes mx as printed. Without mx, the hazard is dx/Lx if the
            columns give Lx or ax, and otherwise −log(1 − qx)/n. For Lx alone, hazards that keep
            each Lx are found in floats and rounded to 15 digits.

            Under "smooth", the slopes and levels of the log hazard are found in floats and rounded
            to 10 and 13 digits. Those decimals define the model that is certified. The hazard may
            jump between groups, and in infancy it falls steeply enough to meet the next group.

            The method "midpoint" uses Lx if that is given. Otherwise q = n·m/(1 + (n − a)·m), with
            a = n/2 unless the columns fix ax. Where that q would reach 1, the hazard is constant.
            Every schedule must be a table. Under "pulse", survival between the table's ages is that
            of "constant".

            These rules settle the ends of a table:

            - An open last group keeps its hazard for ever. If qx or lx gives it no death rate, it
              takes that of the group before.
            - Nobody outlives the age at which lx is 0, or a closed group whose qx is 1. Unless the
              table gives the time lived in that group, its members live half of it on average, or
              less if the hazard before is higher. The 0 is taken as rounded, and life goes on, only
              if under 1 in 1,000 are left and the population has older women.
            - A fertility group is never open. `45+`, `12-` or a bare last age takes its neighbour's
              width.
            - Missing or zero death rates at the oldest ages close the table earlier, with an open
              group, if under a tenth are left alive. If more are left, the table stops there.
            - Death rates that start late give no r, since they do not say how many live to the
              first age. A column lx or Lx that is counted from birth does.
            - A bare last age is closed, at its neighbour's width, if `e0` or `total_population`
              completes that table, or in a column of Lx that starts late.
            - Without `radix` or l(0), the radix is the power of ten that fits the first group. It
              must be given if that would leave under half alive.
        """
        arguments = dict(locals())  # Each option is named once, in the signature.
        from lotka.model.table_arguments import specification

        del arguments["cls"], arguments["digits"], arguments["misspelt"]
        given = specification(**arguments, **misspelt)
        return model_from(replace(given, digits=digits), cls)

    @classmethod
    def from_country(
        cls,
        place: str | int,
        year: int,
        *,
        sex: str = "female",
        revision: int = 2024,
        data: str | PathLike[str] | None = None,
        method: str | None = None,
        digits: int = 15,
    ) -> Model:
        """The women or men of a UN country or region in `year`, with the last five years' rates.

        Args:
            place: The name or code of the country or region.
            year: The year of the population.
            sex: "female"; or "male", for a model with mortality and a population alone.
            revision: The revision of the World Population Prospects.
            data: A folder that holds the data, as for `lotka.un.tables`.
            method: "constant", "smooth" or "midpoint".
            digits: The significant digits to reach.

        Returns:
            A `Model`, titled with the place and year.

        Raises:
            InputError: The data are missing, or have no such place or year.

        >>> japan = Model.from_country("Japan", 2020, revision=2019)  # doctest: +SKIP
        """
        from lotka import un
        from lotka.model.table_arguments import specification

        found = un.tables(place, year, sex=sex, revision=revision, data=data)
        tables = found.mortality, found.fertility, found.population
        srb = None if found.fertility is None else found.srb
        given = specification(*tables, srb=srb, method=method)
        notes = (*found.notes, *given.notes)
        return model_from(replace(given, digits=digits, title=found.title, notes=notes), cls)

    def replace(self, **changes: Any) -> Model:
        """A model like this one but for the arguments given.

        `parameters` changes only those that it names. A name is a key of the model's own
        `parameters`; a law's parameter, as "slope" or "hazard.level"; or "alpha", "beta" or
        "last_age". Any other name is refused, unless a new formula uses it.

        `population=other.n` takes another model's population, and `hazard=other.mu` and
        `fertility=other.m` its rates. `population="stable"` gives the stable equivalent population,
        whose size is Q, or 1 if the model has no population.

        Args:
            **changes: Any arguments of `Model`.

        Returns:
            A new `Model`, or a `SymbolicModel` if a name is left free.

        Raises:
            InputError: The new model is not valid, or a change would have no effect.

        >>> Model.example("constant-box").replace(hazard="0.01", digits=5).e0
        100.00

        Notes:
            A borrowed schedule is the lender's exact curve, so results stay certified. It is fixed
            from then on: a later change of fertility leaves a stable start as it was. The methods
            "midpoint" and "pulse" take the lender's table. A population may also be the other's
            `c`, `c_r` or `c_0`.

            `fertility=None` takes fertility away. A parameter is dropped with the last formula that
            used it.
        """
        changes = checked(changes)
        given = idle.changed(self._given, changes)
        others = changes.keys() - {"digits", "method", "parameters"}
        title = changed_title(self.title) if others or changes.get("parameters") else given.title
        given = replace(given, notes=lending.sources(self._given, changes), title=title)
        if is_symbolic({key: getattr(given, key) for key in ARGUMENTS}):
            from lotka.model.symbolic.facade import symbolic_from

            lending.require_no_loan(given.schedules)
            model: Model = symbolic_from(given, changes)
            return model
        if lending.wants_stable_start(given):
            lender = replace(given, title=given.title if others - {"population"} else self.title)
            start = lending.with_stable_start(lender, self._given.population, model_from)
            given = replace(given, population=start.population)
        model = model_from(given, type(self), self._assembly)
        idle.refuse(idle.idle_arguments(given, model._vitals, changes.keys() - {"parameters"}))
        return model

    def to_file(self, path: str | PathLike[str]) -> None:
        """Write the model as a TOML file, from which `from_file` gives the same digits.

        Args:
            path: The file. One that exists is replaced whole, or not at all.

        Raises:
            InputError: A schedule is not a formula, a law or a table, or the file cannot be
                written.

        >>> Model.example().to_file("model.toml")  # doctest: +SKIP

        Notes:
            Besides the arguments of `Model`, the file may have these keys:

            - A schedule with `kind`, `edges` and `values` is a `Table`. It may have `columns`,
              `radix` and `srb`, and "missing" stands for a gap.
            - A schedule with `member` and `of` is borrowed: `member = "n"` names the curve, and
              `of` holds the model that lends it.
            - `method`, `e0` and `total_population` are as in `from_tables`.
            - `scaled` lists steps, such as `[{hazard = 0.8}, {replacement = true}]`.
            - `digits` is the default for `from_file`. A command takes `--digits` instead.
            - `title` and `notes` are words for reports.
        """
        from lotka.model.storing import content_of

        model_files.write(path, content_of(self._given))

    def _titled(self, title: str) -> Model:
        self._assembly.given = replace(self._given, title=title)
        return self

    # What was given

    @property
    def title(self) -> str:
        """The name of the file, example or country that the model came from, if any."""
        return self._given.title

    @property
    def fertile_ages(self) -> tuple[Fraction, Limit]:
        """α and β."""
        return self._vitals.alpha, self._vitals.beta

    @property
    def last_age(self) -> Limit:
        """The age at which survival and the population end, or infinity."""
        return self._vitals.last_age

    @property
    def srb(self) -> Fraction | None:
        """The boys born per girl, if fertility came from the births of both sexes; or else None."""
        source = self._given.fertility
        return sex_ratio_of(source) if isinstance(source, Table) else None

    @property
    def method(self) -> str | None:
        """The method applied to the model's tables, if it has any."""
        return self._vitals.method

    @property
    def notes(self) -> tuple[str, ...]:
        """The assumptions made in building the model."""
        return self._vitals.notes

    # Numbers, and functions of age

    def _number(self, row: Quantity) -> Value:
        if row.name == "r":
            self._assembly.require_fitted_root()
        return certify(getattr(self._vitals, row.route), self.digits, row.name)

    @cached_property
    def total_fertility_rate(self) -> Value:
        """The children of both sexes per woman in the absence of death, (1 + srb)·∫ m(a) da."""
        daughters = self._vitals.gross_reproduction_rate
        if self.srb is None:
            raise UndefinedError(
                "The model's fertility counts daughters, and it has no sex ratio at birth. "
                "Multiply gross_reproduction_rate by 1 + srb, or give srb to Model.from_tables."
            )
        return certify(daughters * (1 + self.srb), self.digits, "The total fertility rate")

    def _at_ages(self, row: Quantity, ages: Ages) -> Values:
        vitals = self._vitals
        direct = {"e": vitals.life_expectancy, "v": vitals.reproductive_value}
        if row.name in direct:
            return self._each(row.name, ages, direct[row.name], lambda: getattr(vitals, row.route))
        curve, from_left = getattr(vitals, row.route), vitals.is_last_fertile_age
        return self._each(row.name, ages, lambda x: value_at(curve, x, -1 if from_left(x) else 1))

    @cached_property
    def doubling_time(self) -> Value:
        """log(2)/r. If it is negative, the stable population halves in that time."""
        if self._fertile.r == 0:
            raise UndefinedError("r is 0, so the stable population neither doubles nor halves.")
        return certify(log(number(2)) / self._vitals.r, self.digits, "The doubling time")

    def _weight(self, ages: Ages, discounted: bool) -> Values:
        vitals = self._vitals
        rate, whole = (vitals.r, vitals.A_r) if discounted else (ZERO, vitals.R0 * vitals.A_0)
        return self._each(
            "The weight",
            ages,
            lambda age: vitals.births(rate, start=age) / whole,
            lambda: vitals.births_after(rate) / whole,
        )

    def _each(
        self,
        name: str,
        ages: Ages,
        direct: Callable[[Fraction], Expr],
        curve: Callable[[], Expr] | None = None,
    ) -> Values:
        def checked_direct(age: Fraction) -> Expr:
            if name in ("mu", "e") or (name == "v" and age < self._vitals.beta):
                self._assembly.require_fitted(age)
            return direct(age)

        running = curve if self._vitals.continuous else None
        return at_ages(name, ages, self.digits, checked_direct, running)

    def life_table(self, ages: Iterable[Any] | None = None, *, radix: Any = 1) -> Any:
        """The life table on a grid of ages, as a pandas data frame. The last group is open.

        Args:
            ages: The first age of each group. By default they are those of the mortality table,
                or else round ages up to one that few reach.
            radix: The number of births.

        Returns:
            A data frame of floats, with a row for each group.

        Raises:
            InputError: The ages do not rise, or the radix is not positive.

        >>> len(Model.example(digits=5).life_table([0, 15, 65]))
        3

        Notes:
            An entry that does not exist is NaN, and `frame.attrs["notes"]` says why. Death rates
            that start late, as at 65, give mx, qx, ax and ex. The other columns need to know how
            many live to the first age.
        """
        from lotka.stable.tables.frames import life_table

        return life_table(self._vitals, ages, radix)

    @elementwise
    def lifespan(self, age: object = 0) -> Lifespan:
        """The length of the life that remains at an age: its mean, spread, quantiles and mode.

        Args:
            age: The age that has been reached.

        Returns:
            A `Lifespan`, each of whose measures is computed when it is first asked for.

        Raises:
            InputError: The age is negative.
            UndefinedError: Nobody lives beyond that age, or a table does not cover it.

        >>> Model(hazard="0.02", digits=5).lifespan(65).median
        34.657
        """
        from lotka.lifespan.measures import Lifespan

        return Lifespan(self, age)

    def working(self) -> Working:
        """The table by age that a student fills in for the midpoint method, with its totals.

        Returns:
            A result with a row for each age group, whose notes explain the columns.

        Raises:
            InputError: The model does not use the midpoint method.

        >>> deaths, births = ([0, 20, 40], [0.01, 0.02, 0.1]), (["20-39"], [0.1])
        >>> model = Model.from_tables(deaths, births, daughters=True, method="midpoint")
        >>> model.working().to_frame().Lm.round(3).tolist()
        [0.0, 1.364, 0.0, 1.364]
        """
        from lotka.stable.tables.working import working

        return working(self._fertile._assembly)

    # Momentum, and any other expression

    def momentum(self, transition: Transition | str | None = None) -> Momentum:
        """Total momentum, and its decomposition into nonstable × stable × offset.

        Fertility goes to replacement at once, or by a `transition` such as "frontier:0.5".

        Args:
            transition: How fertility reaches replacement, if not at once.

        Returns:
            A `Momentum`. Without a population, only its stable part has a value.

        Raises:
            InputError: The transition cannot be read.

        >>> Model.example(digits=5).momentum().total
        1.7145
        """
        if transition is None:
            return self._fertile._momentum
        from lotka.dynamics.eventual import transition_momentum

        return transition_momentum(self._fertile, transition)._of(self.title, self.method)

    @cached_property
    def _momentum(self) -> Momentum:
        return Momentum(self._vitals.sizes, self.digits, self.notes)._of(self.title, self.method)

    def evaluate(
        self,
        expression: Any,
        /,
        *,
        assuming: Any = (),
        notation: Mapping[str, str] | None = None,
        **values: Any,
    ) -> Value:
        """Any expression in the notation.

        Args:
            expression: Text or SymPy.
            assuming: Definitions of names of your own, such as ["f(x) = x*l(x)"].
            notation: New names for your symbols, such as {"S": "l"}.
            **values: A number, a `Value` or an expression for each free name. Arrays of numbers
                give an array.

        Returns:
            The value, to the model's digits.

        Raises:
            InputError: The expression cannot be read, or a name has no value.
            UndefinedError: Some part of it has no finite real value on this model.

        >>> Model.example(digits=10).evaluate("Integral(c_r(x)*v(x), (x, 0, beta))/(b*A_r)")
        1.000000000

        Notes:
            A value that the expression does not use is refused. But a single letter may go unused,
            and so may an entry of `notation`, so that both sides of an identity can be given the
            same. A definition may use the others, 20 deep, but may not change the model.

            Fertility is zero outside the fertile ages, and p and n are zero from the last age on.
            `p(oo)` is the limit of survival, and likewise for the other functions of age. A part
            needs no value in a branch of `Piecewise` that is not taken. Under an integral it needs
            none at single points, or where another factor is switched off, as p is after the last
            age in `p(a)*log(p(a))`.

            Where survival drops at once, those deaths count in an integral of `d(a)` or
            `mu(a)*p(a)` times anything else. The other factor is taken just before the drop, and a
            drop at the upper limit counts. Where all die at once, `mu(a)` may also be multiplied by
            anything that falls to 0 there, such as `e(a)`. Any other integral of `mu` across a drop
            is refused, as is every one across a drop at an irrational age.

            A derivative is refused at a jump or a kink. If its two sides can neither be told apart
            nor proved equal, it is an estimate that covers both. The derivative of an integral
            counts every limit, jump and kink that moves. Under an integral, the derivative of
            fertility or of the population is taken between its jumps.

            Integrals may be nested six deep. What comes of them depends on the inner integrand:

            - If it is a sum of products of functions of one variable, perhaps after a shift, the
              result is certified and quick. So it is if that holds in the other order of
              integration, and the integrand keeps one sign.
            - If it ties two variables together, as `1/(1 + x*a)` does, the result is certified on a
              finite range with no singularity, and is otherwise an estimate.
            - If it ties three together, as `p(x + y*z)` does, it is refused.
        """
        from lotka.evaluation import translate

        if arrays := [name for name, value in values.items() if is_array(value)]:
            from lotka.numerics.arithmetic.value_arrays import each

            def at(*numbers: Any) -> Value:
                point = values | dict(zip(arrays, numbers, strict=True))
                return self.evaluate(expression, assuming=assuming, notation=notation, **point)

            return each(at, *(values[name] for name in arrays))  # type: ignore[no-any-return]
        expr = translate(
            expression, self._vitals, self._assembly.names, values, self.digits, assuming, notation
        )
        return certify(expr, self.digits, "The expression")

    # Display

    def _rows(self, typeset: bool) -> list[tuple[object, object]]:
        rows: list[tuple[object, object]] = []
        for role, source in self._given.schedules.items():
            schedule = self._assembly.schedules.get(role)
            text = schedule.description if schedule and not is_law(source) else _one_line(source)
            tree = schedule.tree if schedule and typeset else None
            rows.append((role, Typeset(text, latex(tree)) if tree else text))
        if self.has_fertility:
            rows.append(("fertile ages", " to ".join(map(brief, self.fertile_ages))))
        if not isinstance(self.last_age, float):
            rows.append(("last age", brief(self.last_age)))
        return rows + list(self._given.parameters.items())

    def _report(self, rows: list[tuple[object, object]]) -> Report:
        return Report(f"Model: {self.title}" if self.title else "Model", rows, notes=self.notes)

    def __repr__(self) -> str:
        return str(self._report(self._rows(typeset=False)))

    def _repr_html_(self) -> str:
        rows = self._rows(typeset=True)
        names = ("r", "R0", "e0", "b") if self.has_fertility else ("e0",)
        for row in (QUANTITIES[name] for name in names):
            symbol = Typeset(row.name, row.latex)
            try:
                rows.append((symbol, repr(getattr(self, row.route))))
            except LotkaError as error:
                rows.append((symbol, error))
        return self._report(rows)._repr_html_()


def model_from(
    given: Specification, kind: type[Model] = Model, before: Assembly | None = None
) -> Model:
    """The numerical model with this specification. It keeps what it has in common with `before`."""
    model = object.__new__(kind)
    model._assemble(given, before)
    return model


def _one_line(source: object) -> str:
    return str(source).partition("\n")[0]
