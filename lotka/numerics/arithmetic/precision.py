"""The working precision, the budget of work, and the record of whether anything was estimated.

FLINT keeps one precision for the whole process. So all ball arithmetic runs inside `working`,
which holds a lock and puts the precision back however it is left.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from flint import ctx

from lotka.errors import BudgetError, InputError
from lotka.numerics.arithmetic.exact import is_whole

MAX_DIGITS = 2000
GUARD_BITS = 12
"""Truncation errors aim this far above the rounding errors."""

ALLOWANCE = 12_000_000
"""Ball operations allowed for one attempt at one number, at up to 200 bits."""


@dataclass
class _Ledger:
    """The state of the calculation under way. The lock guards it."""

    remaining: float = math.inf
    doubt: float | None = None
    """None while all is proved; else the least relative error that a result may claim."""
    depth: int = 0
    ration: float = math.inf
    """What is left for all the numbers of a `rationed` block together."""


_lock = threading.RLock()
_ledger = _Ledger()


@contextmanager
def working(bits: int) -> Iterator[None]:
    """Work with `bits` of precision. The outermost block opens a new budget.

    >>> with working(200):
    ...     current_bits()
    200
    """
    with _lock:
        outer_bits, outer_depth = ctx.prec, _ledger.depth
        try:
            if outer_depth == 0:
                _ledger.remaining = ALLOWANCE * max(1, bits / 200)
                _ledger.doubt = None
            _ledger.depth = outer_depth + 1
            ctx.prec = bits
            yield
        finally:
            ctx.prec, _ledger.depth = outer_bits, outer_depth


@contextmanager
def rationed(operations: float) -> Iterator[None]:
    """Allow only so much work in this block, however many numbers it asks for."""
    with _lock:
        outer = _ledger.ration
        start = _ledger.ration = min(outer, operations)
        try:
            yield
        finally:
            _ledger.ration = outer - (start - _ledger.ration) if outer < math.inf else outer


def current_bits() -> int:
    """The working precision."""
    return ctx.prec


def table_bits() -> int:
    """The working precision rounded up, so that a table of nodes serves several precisions."""
    return -(-ctx.prec // 64) * 64


def bits_for(digits: int) -> int:
    """The precision at which a well-conditioned number comes out to `digits` in one attempt."""
    longer_sums = 3 * max(0, digits.bit_length() - 6)
    return math.ceil(digits * math.log2(10)) + GUARD_BITS + 11 + longer_sums


def checked_digits(digits: object) -> int:
    """`digits` itself, if that many can be asked for."""
    if is_whole(digits):
        count = int(digits)
        if 1 <= count <= MAX_DIGITS:
            return count
    raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS}, not {digits!r}.")


def spend(operations: float) -> None:
    """Charge work to the budget. A negative charge allows for a problem that is merely large."""
    _ledger.remaining -= operations
    if operations > 0:
        _ledger.ration -= operations
    if _ledger.remaining < 0 or _ledger.ration < 0:
        raise BudgetError(
            "The limit on work was reached. Ask for fewer digits, or look for a formula that "
            "oscillates very fast, has very many kinks, or is nearly infinite somewhere."
        )


def remaining() -> float:
    """What is left of the budget."""
    return _ledger.remaining


def mark_estimated(noise: float | None = 0.0) -> None:
    """Record that the number being computed rests on an error that is not proven.

    `noise` is the relative error of the arithmetic behind that, which no result may undercut.
    With `None`, as `doubt` gives for a proved number, nothing is recorded.
    """
    if noise is not None:
        _ledger.doubt = max(noise, _ledger.doubt or 0.0)


def doubt() -> float | None:
    """The most noise recorded for the number being computed, or `None` if all is proved."""
    return _ledger.doubt


def is_estimated() -> bool:
    """Whether the number being computed rests on an estimate so far."""
    return _ledger.doubt is not None


class separate_record:
    """Let `doubt` start from `noise` in this block; its estimates still count outside it."""

    def __init__(self, noise: float | None = None) -> None:
        self._noise = noise

    def __enter__(self) -> None:
        self._outer, _ledger.doubt = _ledger.doubt, self._noise

    def __exit__(self, *_: object) -> None:
        mark_estimated(self._outer)
