"""A population of women and men, in which the births come from the women."""

from __future__ import annotations

from fractions import Fraction
from os import PathLike
from typing import TYPE_CHECKING, Never

from lotka.display import Report, Shown
from lotka.errors import InputError
from lotka.model.numerical import Model
from lotka.momentum.both_sexes import Sexes
from lotka.momentum.decomposition import Momentum
from lotka.numerics.arithmetic.exact import brief, positive
from lotka.stable.assembly import assembly_of

if TYPE_CHECKING:
    from lotka.dynamics.transitions import Transition
    from lotka.dynamics.two_sex_projection import TwoSexProjection


class TwoSex(Shown):
    """Women and men. The women bear `srb` sons for each daughter, who live by the men's mortality.

    This is the female-dominant model of the usual projections: the number of men has no effect on
    births. Results have the digits of the women's model.

    Args:
        women: A `Model` whose fertility counts daughters.
        men: A `Model` with mortality and, for all but stable quantities, a population in the same
            units as the women's.
        srb: Boys born per girl. By default it is `women.srb`.

    Raises:
        InputError: A model is not numerical, the women have no fertility, or the sex ratio at
            birth is unknown or not positive.

    >>> women = Model.example("constant-box", digits=6)
    >>> men = Model(hazard="0.025", population="1000*exp(-a/20)")
    >>> TwoSex(women, men, srb=1.05).momentum().total
    1.50823

    Notes:
        Men without a population leave everything but P, total momentum and nonstable momentum. If
        the men's model has fertility, it is not used. Immigration is refused, and so is a
        transition with a final `e0`, since neither says what falls to each sex.
    """

    _refusal = "A model cannot change. Make a new TwoSex with another {name}."

    def __init__(self, women: Model, men: Model, srb: object = None) -> None:
        for name, model in (("women", women), ("men", men)):
            if not isinstance(model, Model):
                kind = type(model).__name__
                advice = " Give its parameters values with subs(...)." * hasattr(model, "subs")
                raise InputError(f"{name} must be a numerical Model, not a {kind}.{advice}")
        if not women.has_fertility:
            raise InputError(
                "The women have no fertility, and the births come from them. The order is "
                "TwoSex(women, men)."
            )
        if srb is None and women.srb is None:
            raise InputError("Give the boys born per girl, such as srb=1.05.")
        self._women, self._men = women, men
        self._srb = positive(women.srb if srb is None else srb, "srb, the boys born per girl,")

    @classmethod
    def from_country(
        cls,
        place: str | int,
        year: int,
        *,
        revision: int = 2024,
        data: str | PathLike[str] | None = None,
        method: str | None = None,
        digits: int = 15,
    ) -> TwoSex:
        """The people of a UN country or region in `year`, with the last five years' rates.

        Args:
            place: As for `Model.from_country`.
            year: As for `Model.from_country`.
            revision: As for `Model.from_country`.
            data: As for `Model.from_country`.
            method: As for `Model.from_country`.
            digits: As for `Model.from_country`.

        Returns:
            A `TwoSex`, with the UN's sex ratio at birth.

        Raises:
            InputError: The data are missing, or have no such place or year.

        >>> japan = TwoSex.from_country("Japan", 2020, revision=2019)  # doctest: +SKIP
        """
        women, men = (
            Model.from_country(
                place, year, sex=sex, revision=revision, data=data, method=method, digits=digits
            )
            for sex in ("female", "male")
        )
        return cls(women, men)

    @property
    def women(self) -> Model:
        """The model of the women."""
        return self._women

    @property
    def men(self) -> Model:
        """The model of the men."""
        return self._men

    @property
    def srb(self) -> Fraction:
        """Boys born per girl."""
        return self._srb

    @property
    def has_population(self) -> bool:
        """Whether both sexes have an observed population."""
        return self._women.has_population and self._men.has_population

    @property
    def notes(self) -> tuple[str, ...]:
        """The assumptions made. One that holds for a single sex says which."""
        women, men = self._women.notes, self._men.notes
        return (
            f"Births come from the women, who bear {brief(self._srb)} sons for each daughter.",
            *(note for note in women if note in men),
            *(_said_of("Women", note) for note in women if note not in men),
            *(_said_of("Men", note) for note in men if note not in women),
            *["The men's fertility is not used."] * self._men.has_fertility,
        )

    def momentum(self, transition: Transition | str | None = None) -> Momentum:
        """The momentum of women and men together, as nonstable × stable × offset.

        Args:
            transition: How fertility reaches replacement, if not at once.

        Returns:
            A `Momentum`, whose four sizes count both sexes.

        Raises:
            InputError: The transition cannot be read, or names a final life expectancy.

        >>> women = Model.example("constant-box", digits=6)
        >>> TwoSex(women, Model(hazard="0.025"), srb=1.05).momentum().stable
        1.40023
        """
        if transition is not None:
            from lotka.dynamics.transitions import as_transition

            if as_transition(transition).e0 is not None:
                raise InputError(
                    "A final e0 does not say how long each sex will live. Leave it out, or take "
                    "the momentum of the women alone."
                )
        sexes = sexes_of(self)
        return sexes.momentum(self._women.momentum(transition), sexes.present_men, self.notes)

    def project(
        self,
        *,
        replacement: bool = False,
        transition: Transition | str | None = None,
        start: str = "observed",
        digits: int | None = None,
        **misspelt: Never,
    ) -> TwoSexProjection:
        """Women and men through time, without migration.

        Args:
            replacement: Divide fertility by R0 from time 0.
            transition: Bring it to replacement gradually, as in "linear:50".
            start: "observed", or "stable" for the stable equivalent population of both sexes.
            digits: The significant digits to reach, if not the model's.
            **misspelt: Any other keyword is refused, with a suggestion.

        Returns:
            A `TwoSexProjection`, which does its work when a time is asked for.

        Raises:
            InputError: The options conflict, or a model uses the midpoint method.
            UndefinedError: The start is the observed one, and a sex has no population.

        >>> women = Model.example("constant-box", digits=4)
        >>> men = Model(hazard="0.025", population="1000*exp(-a/20)")
        >>> TwoSex(women, men, srb=1.05).project().population(10)
        4.775e+4
        """
        from lotka.dynamics.two_sex_projection import TwoSexProjection

        return TwoSexProjection(
            self,
            replacement=replacement,
            transition=transition,
            start=start,
            digits=digits,
            **misspelt,
        )

    def _report(self) -> Report:
        title = self._women.title
        rows = [
            (sex, *row)
            for sex, model in (("women", self._women), ("men", self._men))
            for row in model._rows(typeset=False)
        ]
        return Report(f"Both sexes: {title}" if title else "Both sexes", rows, notes=self.notes)


def sexes_of(model: TwoSex) -> Sexes:
    """The rates behind a model of both sexes."""
    return Sexes(assembly_of(model.women).vitals, assembly_of(model.men).vitals, model.srb)


def _said_of(sex: str, note: str) -> str:
    return note if note.startswith(f"{sex} ") else f"{sex}: {note}"
