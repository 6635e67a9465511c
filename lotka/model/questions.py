"""The questions that a numerical model passes on to other packages: about time, and about change.

Each package is imported only when its question is asked, so that a model is quick to make.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Never, Self, overload

from lotka.model.members import Members
from lotka.numerics.value import Value
from lotka.stable.assembly import Assembled
from lotka.stable.parameters import with_values
from lotka.stable.pointwise import Ages, Values, elementwise

if TYPE_CHECKING:
    from lotka.dynamics.immigration import Immigration
    from lotka.dynamics.kin import Kin
    from lotka.dynamics.projection import Projection
    from lotka.dynamics.settling import Settling
    from lotka.dynamics.transitions import Transition
    from lotka.dynamics.waves import Roots
    from lotka.momentum.contributions import Contributions
    from lotka.momentum.offset import OffsetCovariance
    from lotka.momentum.ratios import AgeRatios
    from lotka.sensitivity.derivatives import Sensitivity
    from lotka.sensitivity.overview import Sensitivities


class Questions(Assembled, Members[Value]):
    """The methods of `Model` that give a result of their own."""

    # The path to the limit

    def project(
        self,
        *,
        replacement: bool = False,
        transition: Transition | str | None = None,
        start: str = "observed",
        immigration: Any = None,
        immigration_ages: Any = None,
        digits: int | None = None,
        **misspelt: Never,
    ) -> Projection:
        """The population through time, by the renewal equation.

        Args:
            replacement: Divide fertility by R0 from time 0.
            transition: Bring it to replacement gradually, as in "linear:50".
            start: "observed", or "stable" for the stable equivalent population.
            immigration: The women who arrive per unit of age and of time: a formula in `a`, a
                function, a spline or a `Table`.
            immigration_ages: The first and last age at which such a formula or function holds.
            digits: The significant digits to reach, if not the model's.
            **misspelt: Any other keyword is refused, with a suggestion.

        Returns:
            A `Projection`, which does its work when a time is asked for.

        Raises:
            InputError: The options conflict, or the model uses the midpoint method.

        >>> from lotka import Model
        >>> Model.example(digits=5).project(replacement=True).limit
        54.022
        """
        from lotka.dynamics.projection import Projection

        return Projection(
            self._fertile,
            replacement=replacement,
            transition=transition,
            start=start,
            immigration=immigration,
            immigration_ages=immigration_ages,
            digits=digits,
            **misspelt,
        )

    def paths(self, *, digits: int | None = None) -> dict[str, Projection]:
        """The four paths of Fig. 1: from P and from Q, under current and replacement fertility.

        Args:
            digits: The significant digits to reach, if not the model's.

        Returns:
            Each `Projection`, by name.

        Raises:
            InputError: The model uses the midpoint method, which has no continuous dynamics.

        >>> from lotka import Model
        >>> len(Model.example(digits=5).paths())
        4
        """
        from lotka.dynamics.projection import paths

        return paths(self._fertile, digits=digits)

    def roots(self, count: int = 3) -> Roots:
        """The leading complex roots of Lotka's equation, with a proof that none is skipped.

        Args:
            count: How many to find.

        Returns:
            The `Roots`.

        Raises:
            InputError: The model uses the midpoint method, which has no continuous dynamics.

        >>> from lotka import Model
        >>> len(Model.example(digits=5).roots(1))
        1

        Notes:
            Rouché's theorem encloses each root, and the argument principle counts them. With no
            last fertile age, Lotka's integral diverges to the left of some line, and there may be
            fewer roots than were asked for. Those are given, with a warning.
        """
        from lotka.dynamics.waves import roots

        return roots(self._fertile, count)

    # Sensitivity, and the questions that close the 2011 paper

    @overload
    def sensitivity(self, name: str, of: None = None) -> Sensitivity: ...
    @overload
    def sensitivity(self, name: str, of: str) -> Value: ...
    def sensitivity(self, name: str, of: str | None = None) -> Sensitivity | Value:
        """The derivatives and elasticities of the model's quantities with respect to a parameter.

        Args:
            name: A key of `parameters`; a law's parameter, as "slope" or "hazard.level"; "alpha",
                "beta" or "last_age"; or "fertility" or "hazard", for a factor on that schedule.
            of: Any expression in the notation, such as "v(20)".

        Returns:
            A `Sensitivity`, or with `of` the derivative of that expression.

        Raises:
            InputError: The model has no such parameter, or `of` cannot be read.
            UndefinedError: There is no derivative, or none that can be certified.

        >>> from lotka import Model
        >>> Model.example(digits=6).sensitivity("fertility").elasticity.R0
        1.00000
        >>> Model.example(digits=6).sensitivity("fertility", of="log(GRR)")
        1.00000

        Notes:
            Every age that depends on the parameter moves with it: a jump, the end of life, and the
            fertile ages where that end cuts them short. A factor on a whole schedule comes after
            any scaling to a `total` or an `R0`. If the model is valid on one side of the value
            only, the derivative is taken from that side.

            A population that is a formula keeps its density, unless the parameter is in it. One
            that is a table keeps its counts, so a change in mortality shifts women within each
            group. The method "midpoint" is refused, as its sums are not integrals.

            There is no derivative where a formula changes branch at this very value, as `Max(k,
            0.02)` does at k = 0.02, or where one jump moves across another. One is also refused,
            though it may exist, in these cases:

            - The parameter moves a point at which a rate is infinite, or is the order of a special
              function, or is the age at which a spline or a function ends.
            - An endless or singular integral is not proved to converge uniformly.
            - Two breakpoints cannot be proved the same. Write them alike.
            - A breakpoint is a double zero. Write `Abs(a - k)` for `sqrt((a - k)^2)`.
            - The parameter changes a drop in survival, and an integral in `of` holds `mu`, `d` or a
              derivative. Integrate by parts.
            - The parameter moves the age at which a survival formula reaches 0, and `of` holds log
              p or a later `beta`. Write `oo` for `beta`.
        """
        from lotka.sensitivity.derivatives import Sensitivity

        change = Sensitivity(self, name)
        return change if of is None else change.of(of)

    def sensitivities(self, of: Any = None) -> Sensitivities:
        """A table of the derivatives and elasticities with respect to every parameter.

        Args:
            of: An expression in the notation, or a list of them. By default r, R0 and e0.

        Returns:
            A `Sensitivities`. Where there is no derivative, it has a gap and says why.

        Raises:
            InputError: `of` cannot be read.

        >>> from lotka import Model
        >>> Model.example(digits=4).sensitivities("R0").elasticities["R0", "fertility"]
        1.000
        """
        from lotka.sensitivity.overview import sensitivities

        return sensitivities(self, of)

    def solve(self, name: str, condition: Any, within: tuple[Any, Any] | None = None) -> Value:
        """The value of a parameter at which a condition holds.

        Args:
            name: Any name that `sensitivity` takes. For "fertility" and "hazard", the result is a
                factor on that schedule, as `scaled` takes it.
            condition: An equation in the notation, such as "e0 = 70".
            within: The range in which to look, as (low, high). By default, around its own value.

        Returns:
            The value, to the model's digits.

        Raises:
            InputError: There is no such parameter, or an argument cannot be read.
            UndefinedError: No solution is found, or more than one.

        >>> from lotka import Model
        >>> Model(hazard="k", parameters={"k": 0.02}, digits=6).solve("k", "e0 = 70")
        0.0142857

        Notes:
            The two sides are proved to be in opposite order at the two ends of the result's bound.
            A change of order by a jump or a pole is refused. A very small jump cannot be told from
            a solution, so a condition that holds `Piecewise` or another step gives an estimate.

            The search starts with eight values, from −4 to 16 times the present one, or with seven
            across `within`. If the sides never change order, it looks closer and, without `within`,
            up to a million times the present value. Two solutions between neighbouring trials go
            unseen, so the result is not proved to be the only one.

            An age must be exact, so give `replace` the result's `midpoint` for one.
        """
        from lotka.sensitivity.backwards import solve

        def changed(key: str, value: Fraction, is_factor: bool) -> Assembled:
            if is_factor:
                return self.scaled(**{key: value})
            return self._made(with_values(self._given, {key: value}))

        return solve(self, name, condition, within, changed)

    def sensitivity_to_fertility(
        self, age: Ages, of: str = "r", *, elasticity: bool = False
    ) -> Values:
        """s(a), such that a small change δm adds ∫ s·δm da to `of`. For r it is e^(−ra)·p(a)/A_r.

        Args:
            age: One age, or an array of ages.
            of: A quantity, or any expression in the notation.
            elasticity: Whether to give s·m divided by `of`.

        Returns:
            A `Value`, or an array of them.

        Raises:
            InputError: An age is negative, or `of` cannot be read.
            UndefinedError: `of` has no value, or it weighs fertility at a single age.

        >>> from lotka import Model
        >>> Model.example(digits=6).sensitivity_to_fertility(25, of="GRR")
        1.00000

        Notes:
            s exists outside the fertile ages too, where it is the effect of new births. Every named
            quantity counts those births, but an integral that you end at `beta` does not. Where s
            jumps, it has its value from above.
        """
        from lotka.sensitivity.derivatives import by_age

        return by_age(self._fertile, "fertility", age, of, elasticity)

    def sensitivity_to_hazard(
        self, age: Ages, of: str = "r", *, elasticity: bool = False
    ) -> Values:
        """s(x), such that a small change δμ adds ∫ s·δμ dx to `of`. For e0 it is −∫ₓ p da.

        Args:
            age: One age, or an array of ages.
            of: A quantity, or any expression in the notation.
            elasticity: Whether to give s·μ divided by `of`.

        Returns:
            A `Value`, or an array of them.

        Raises:
            InputError: An age is negative, or `of` cannot be read.
            UndefinedError: `of` has no value, or it weighs the hazard at a single age.

        >>> from lotka import Model
        >>> Model.example(digits=6).sensitivity_to_hazard(10, of="log(p(20))")
        -1.00000
        """
        from lotka.sensitivity.derivatives import by_age

        return by_age(self, "hazard", age, of, elasticity)

    def offset_covariance(self) -> OffsetCovariance:
        """The offset S1/S2 as a covariance, with its bound and its first-order form.

        Returns:
            An `OffsetCovariance`.

        Raises:
            UndefinedError: The model has no population.

        >>> from lotka import Model
        >>> Model.example(digits=5).offset_covariance().offset
        1.0113
        """
        from lotka.momentum.offset import OffsetCovariance

        return OffsetCovariance(self._fertile)

    def without_offset(self, age: object = None) -> Self:
        """The model with its women below `age` rescaled so that S1 = S2, to the model's digits.

        By default the age is that at which a woman adds as much to S1 as to S2.

        Args:
            age: The age below which the women are rescaled.

        Returns:
            A new `Model`.

        Raises:
            UndefinedError: The model has no population.

        >>> from lotka import Model
        >>> round(float(Model.example(digits=5).without_offset().momentum().offset), 3)
        1.0
        """
        from lotka.momentum.exact_cases import balanced_population

        return self._made(balanced_population(self._fertile, age))

    def contribution(self, age: Ages, of: str = "total") -> Values:
        """The density by age of "total", "nonstable", "stable" or "offset", less 1.

        Args:
            age: One age, or an array of ages.
            of: Which of the four.

        Returns:
            A `Value`, or an array of them in the shape of `age`.

        Raises:
            InputError: An age is negative, or `of` is none of the four.
            UndefinedError: The model has no population.

        >>> from lotka import Model
        >>> Model.example(digits=5).contribution(20)
        0.011328
        """
        from lotka.momentum.contributions import contribution

        return contribution(self._fertile, age, of)

    def contributions(self, edges: Iterable[Any] | None = None) -> Contributions:
        """What each age group adds to the three kinds of momentum and to the offset.

        Args:
            edges: The ages that bound the groups, if not the usual ones.

        Returns:
            The `Contributions`.

        Raises:
            InputError: The edges do not rise.

        >>> from lotka import Model
        >>> Model.example(digits=5).contributions([0, 15, 50]).total[0]
        0.58631
        """
        from lotka.momentum.contributions import contributions

        return contributions(self._fertile, edges)

    def immigration(self, arrivals: Any, ages: Any = None) -> Immigration:
        """The stationary population that constant immigration sustains below replacement.

        `arrivals` are women per unit of age and of time, between two `ages` if those are given: a
        formula in `a`, a function, a spline or a `Table`.

        Args:
            arrivals: The immigrants.
            ages: The first and last age at which they arrive.

        Returns:
            An `Immigration`.

        Raises:
            UndefinedError: Fertility is not below replacement.

        >>> from lotka import Model
        >>> model = Model(hazard="0.02", fertility="0.03", fertile_ages=(15, 45), digits=5)
        >>> model.immigration("1", (20, 30)).births
        9.8840
        """
        from lotka.dynamics.immigration import Immigration

        return Immigration(self._fertile, arrivals, ages)

    def settling(self, tolerance: object = 0.01) -> Settling:
        """The time to stationarity at replacement, and the size of the waves on the way.

        Args:
            tolerance: How near to its limit the population must stay, as a share of that limit.

        Returns:
            A `Settling`.

        Raises:
            InputError: The model uses the midpoint method, which has no continuous dynamics.

        >>> from lotka import Model
        >>> Model.example(digits=5).settling().period
        30.801
        """
        from lotka.dynamics.settling import Settling

        return Settling(self._fertile, tolerance)

    @elementwise
    def kin(self, age: object) -> Kin:
        """The kin of a woman of this age, in the stable population, through the female line.

        Args:
            age: Her age, at which she is known to be alive.

        Returns:
            A `Kin`, whose `living` and `born` give a `Value` for each of twelve kinds.

        Raises:
            InputError: The age is negative or past the last age, or the method is midpoint.

        >>> from lotka import Model
        >>> Model.example(digits=5).kin(40).living["older_sisters"]
        0.80879
        """
        from lotka.dynamics.kin import Kin

        return Kin(self._fertile, age)

    def age_ratios(self, under: object = 30) -> AgeRatios:
        """Total momentum beside two approximations that compare c with c_0 (footnote 3).

        Args:
            under: The age below which the shares of the two distributions are compared.

        Returns:
            The `AgeRatios`.

        Raises:
            UndefinedError: The model has no population.

        >>> from lotka import Model
        >>> Model.example(digits=5).age_ratios().exact
        1.7145
        """
        from lotka.momentum.ratios import AgeRatios

        return AgeRatios(self._fertile, under)
