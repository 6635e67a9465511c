"""A limit on work, counted in terms handled, so that a verdict does not depend on the clock."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from lotka.errors import BudgetError

_in_force: ContextVar[Budget | None] = ContextVar("budget", default=None)


class Budget:
    """The work that is left. It is spent by whatever runs inside `in_force`."""

    def __init__(self, terms: int) -> None:
        self.left = terms

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _in_force.set(self)
        try:
            yield
        finally:
            _in_force.reset(token)


def spend(terms: int) -> None:
    if (budget := _in_force.get()) is not None:
        budget.left -= terms
        if budget.left < 0:
            raise BudgetError("The limit on work was reached.")
