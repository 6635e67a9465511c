"""Population momentum and its decomposition (Espenshade, Olgiati and Levin 2011)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Generic, Self, TypeVar

from lotka.display import Report, Reported, gathered, listing
from lotka.errors import BudgetError, LotkaError, UndefinedError
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import Expr, log
from lotka.numerics.value import Value
from lotka.stable.results import labels_of
from lotka.stable.vitals import Sizes

FORMULAS: dict[str, Callable[[Sizes], Expr]] = {
    "total": lambda sizes: sizes.S1() / sizes.P(),
    "nonstable": lambda sizes: sizes.Q() / sizes.P(),
    "stable": lambda sizes: sizes.stable(),
    "offset": lambda sizes: sizes.S1() / (sizes.stable() * sizes.Q()),
    "P": lambda sizes: sizes.P(),
    "Q": lambda sizes: sizes.Q(),
    "S1": lambda sizes: sizes.S1(),
    "S2": lambda sizes: sizes.stable() * sizes.Q(),
}
LABELS = labels_of(*FORMULAS)
_FACTORS = ("nonstable", "stable", "offset")

Number = TypeVar("Number")


class Factors(Reported, Generic[Number]):
    """The four sizes behind momentum and their ratios, as numbers or as formulas."""

    def _of(self, title: str, method: str | None) -> Self:
        """The same result, which now knows the source and the method that its JSON names."""
        self._origin = title or None, method
        return self

    def _get(self, name: str) -> Number:
        raise NotImplementedError

    @property
    def total(self) -> Number:
        """S1/P, the eventual size over the present one (Eq. 5)."""
        return self._get("total")

    @property
    def nonstable(self) -> Number:
        """Q/P, the part due to the gap between the observed and the stable ages (Eq. 8)."""
        return self._get("nonstable")

    @property
    def stable(self) -> Number:
        """S2/Q, the part due to the gap between the stable and the stationary ages (Eq. 9)."""
        return self._get("stable")

    @property
    def offset(self) -> Number:
        """S1/S2, by which total momentum differs from nonstable × stable."""
        return self._get("offset")

    @property
    def P(self) -> Number:
        """The size of the observed population."""
        return self._get("P")

    @property
    def Q(self) -> Number:
        """The size of the stable equivalent population (Eq. 2)."""
        return self._get("Q")

    @property
    def S1(self) -> Number:
        """The size at which the observed population levels off (Eq. 4)."""
        return self._get("S1")

    @property
    def S2(self) -> Number:
        """The size at which the stable equivalent population levels off."""
        return self._get("S2")


class Momentum(Factors[Value]):
    """The growth still to come once fertility is at replacement: nonstable × stable × offset.

    The four sizes are those of Fig. 1 in Espenshade, Olgiati and Levin (2011). Each number is
    computed when it is first asked for, so one that does not exist does not block the others.

    Args:
        sizes: The means to compute the sizes, which `Model.momentum` or `Leslie.momentum` supplies.
        digits: The significant digits of each number.
        notes: What is printed below the numbers.
        premise: The words that open the summary.

    >>> import lotka
    >>> result = lotka.Model.example("siler-brass", digits=6).momentum()
    >>> result.total, result.nonstable, result.stable, result.offset
    (1.71450, 1.13060, 1.49957, 1.01125)
    """

    def __init__(
        self,
        sizes: Sizes,
        digits: int,
        notes: Iterable[str] = (),
        premise: str = "If fertility went to replacement at once",
    ) -> None:
        self._sizes: Sizes | None = sizes
        self._digits, self._notes, self._premise = digits, tuple(notes), premise
        self._known: dict[str, Value | LotkaError] = {}

    @property
    def shares(self) -> dict[str, Value]:
        """log(factor)/log(total) for `nonstable`, `stable` and `offset`. They sum to 1."""
        if self.total.overlaps(1):
            raise UndefinedError("Total momentum is 1, so its logarithm cannot be shared out.")
        if self._sizes is None:
            return {name: self._get(name).log() / self.total.log() for name in _FACTORS}
        logs = {name: log(FORMULAS[name](self._sizes)) for name in ("total", *_FACTORS)}
        return {
            name: certify(logs[name] / logs["total"], self._digits, f"The {name} share")
            for name in _FACTORS
        }

    @property
    def notes(self) -> tuple[str, ...]:
        """The assumptions behind the result, such as the method applied to tables."""
        return self._notes

    def to_dict(self) -> dict[str, Value]:
        """Those of the eight numbers that exist, by name.

        Returns:
            A `Value` under each name.

        >>> import lotka
        >>> lotka.Model.example("siler-brass", digits=4).momentum().to_dict()["total"]
        1.714
        """
        return gathered(FORMULAS, self._get)[0]

    def summary(self) -> str:
        """The result in one plain sentence.

        Returns:
            The sentence. Without a population, it speaks of a stable one.
        Raises:
            UndefinedError: Neither total nor stable momentum exists.

        >>> import lotka
        >>> print(lotka.Model.example("siler-brass", digits=4).momentum().summary())
        If fertility went to replacement at once, the population would still grow by 71%.
        """
        observed = "total" in gathered(["total"], self._get)[0]
        subject = "the population" if observed else "a stable population"
        change = 100 * (float(self.total if observed else self.stable) - 1)
        if abs(change) < 0.05:
            return f"{self._premise}, {subject} would end at about its present size."
        verb = "grow" if change > 0 else "shrink"
        amount = f"{abs(change):.{0 if abs(change) >= 10 else 1}f}"
        return f"{self._premise}, {subject} would still {verb} by {amount}%."

    def _get(self, name: str) -> Value:
        if name not in self._known and self._sizes is not None:
            try:
                expr = FORMULAS[name](self._sizes)
                self._known[name] = certify(expr, self._digits, LABELS[name][0])
            except (UndefinedError, BudgetError) as error:
                self._known[name] = error
        if isinstance(outcome := self._known[name], LotkaError):
            raise outcome
        return outcome

    def _report(self) -> Report:
        values, missing = gathered(FORMULAS, self._get)
        summary = [self.summary()] if {"total", "stable"} & values.keys() else []
        return listing("Momentum", values, LABELS, [*summary, *missing, *self._notes])

    def __getstate__(self) -> dict[str, Any]:
        """The numbers travel; the means of computing them do not."""
        self.to_dict()
        return vars(self) | {"_sizes": None}


def resized(momentum: Momentum, change: Callable[[Sizes], Sizes], notes: Iterable[str]) -> Momentum:
    """The answer to the same question for other sizes, which are made from those of `momentum`."""
    assert momentum._sizes is not None  # only a pickled result has lost them
    return Momentum(change(momentum._sizes), momentum._digits, notes, momentum._premise)
