"""The complex roots of ψ(s) = 1, where ψ is the Laplace transform of a real function on a ≥ 0.

Newton's method proposes roots, the argument principle counts them, and Rouché's theorem encloses
each. The function is known only through `Damped`: a piecewise polynomial g with
∫|g(a) − e^(−shift·a)·f(a)| da ≤ error. So for Re z ≥ 0, |ψ(shift + z) − ĝ(z)| ≤ error.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from math import ceil, inf, log2, pi
from typing import NamedTuple

from flint import acb, arb

from lotka.errors import BudgetError, UndefinedError
from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.convolution.piecewise import Piecewise, nearby
from lotka.numerics.convolution.shortening import evaluation_bits
from lotka.numerics.convolution.transform import Envelope, Transform, norm, times_argument

Damped = Callable[[Fraction, int], tuple[Piecewise, arb]]
"""(shift, bits) -> (g, error), with an error of about 2^−bits; UndefinedError if it diverges."""

_SEARCH_BITS = 40
_LINE_LIMIT = 8_000_000  # terms evaluated along one line
_SEED_LIMIT = 4000
_HASTY_ATTEMPTS = 6


class Located(NamedTuple):
    """Approximate roots with Im s > 0, by falling real part; exactly so many have Re s > line."""

    roots: list[complex]
    line: Fraction


def locate(damped: Damped, real_root: float, scale: float, count: int) -> Located:
    """The first `count` complex roots; fewer if ψ diverges, or the work runs out, before them.

    `scale` is a typical argument of the function, such as its mean. The function must be
    nonnegative, so that ψ falls along the real axis and `real_root` is the only real root.
    """
    step, shift, halvings = 2 / scale, real_root, 0
    found: list[complex] = []
    search: Transform | None = None
    for _ in range(40):
        trial = nearby(shift - step, step / 16)
        try:
            function, _ = damped(trial, _SEARCH_BITS)
        except (UndefinedError, BudgetError):
            step, halvings = step / 2, halvings + 1
            if halvings > 6:
                break
            continue
        shift, search = float(trial), Transform(function, _SEARCH_BITS)
        spacing = pi / (2 * scale)
        seeds = [complex(spacing / 2, spacing * index) for index in range(1, 6 * count + 13)]
        found = _propose(search, shift, found, seeds, spacing, logarithmic=True)
        if len(found) > count:
            break
    if search is None:
        raise BudgetError(
            "The transform cannot be bounded anywhere left of its real root: it diverges there, or "
            "the schedules are not known precisely enough."
        )
    spacing = pi / float(search.function.edges[-1])
    searched = 0.0
    for attempt in range(14):
        leading = found[:count]
        above = leading[-1].real if leading else real_root
        if len(found) > count:
            gap = above - found[count].real
            line = nearby(above - gap / 2, gap / 8)
        else:
            line = nearby(shift + (above - shift) / 16, (above - shift) / 32)
        counted, top = count_roots(damped, line, 2 * len(leading) + 4 if attempt < 9 else inf)
        if counted == 2 * len(leading) + 1:
            return Located(leading, line)
        if top + 3 * spacing <= searched or counted is not None:  # look again, more closely
            spacing, searched = spacing * 0.75, 0.0
        heights = range(int(searched / spacing) + 1, min(ceil(top / spacing) + 8, _SEED_LIMIT))
        searched = heights.stop * spacing
        seeds = [complex(float(line) - shift, spacing * index) for index in heights]
        if attempt < _HASTY_ATTEMPTS:  # |ψ| is 1 at a root, and seldom much less just left of it
            seeds = [z for z in seeds if _size_at(search, z) > 0.5]
        found = _propose(search, shift, found, seeds, spacing, logarithmic=False)
    raise BudgetError("More roots were counted than could be found; ask for fewer.")


def _size_at(transform: Transform, z: complex) -> float:
    with working(64):
        return float(abs(transform(acb(z))[0]))


def _propose(
    transform: Transform,
    shift: float,
    known: list[complex],
    seeds: list[complex],
    spacing: float,
    logarithmic: bool,
) -> list[complex]:
    """The known roots, and those right of `shift` that Newton's method reaches from the seeds.

    On log ψ it converges from far away, but misses a root that lies beside a zero of ψ.
    """
    roots = list(known)
    leftmost = -min(spacing, 16 / float(transform.function.edges[-1]))  # where the tail takes over
    for z in seeds:
        for _ in range(50):
            with working(64):
                value, slope = (each.mid() for each in transform(acb(z), slope=True))
                change = complex((value.log() * value if logarithmic else value - 1) / slope)
            if not abs(change) < 1e6 * spacing:
                break
            z -= change * min(1, 2 * spacing / max(abs(change), 1e-300))
            if z.imag < spacing * 1e-4 or z.real < leftmost:
                break
            if any(abs(z + shift - root) < spacing * 1e-4 for root in roots):
                break
            if abs(change) < spacing * 1e-8:
                roots += [z + shift] if z.real > 0 else []
                break
    return sorted(roots, key=lambda root: -root.real)


def count_roots(damped: Damped, line: Fraction, most: float) -> tuple[int | None, float]:
    """How many roots have Re s > line, with their multiplicities, conjugates and real ones too;
    and a `top` that their imaginary parts are below. If there seem to be more than `most`, the
    count is given up: it is None, and `top` is the height reached.

    Where |z| ≥ top and Re z ≥ 0 the envelope gives |ψ| < 1, so 1 − ψ cannot wind there. Up the
    line we step so that ĝ moves by at most 3/4 of |1 − ĝ|, which must exceed 4·error. Then 1 − ψ
    has no zero on the line, winds as 1 − ĝ does, and each step turns by less than π/2. In a step h,
    ĝ moves by at most h·max|ĝ′|, and by at most h·|ĝ′| + h²·max|ĝ″|/2.
    """
    for bits in (_SEARCH_BITS, 2 * _SEARCH_BITS):
        function, error = damped(line, bits)
        with working(2 * evaluation_bits(bits)):
            if (count := _winding(function, error, bits, most)) is not None:
                return count
    if error > arb(2) ** -_SEARCH_BITS:
        raise BudgetError("The schedules are not known precisely enough to count the roots.")
    raise BudgetError("Two roots have real parts too close to tell apart; ask for one more root.")


def _winding(
    function: Piecewise, error: arb, bits: int, most: float
) -> tuple[int | None, float] | None:
    transform, size = Transform(function, bits), Envelope(function)
    once = times_argument(function)
    speed, bend = Envelope(once), Envelope(times_argument(once))
    height, value, slope = Fraction(0), acb(1 - function.total()), acb(once.total())
    turned, review = arb(0), 1 / function.edges[-1]
    steepest, sharpest = speed.everywhere, bend.everywhere
    for _ in range(_LINE_LIMIT // len(function.edges)):
        if height >= review:
            if size.beyond(height) + error < 1:
                count = ((value.arg() - turned) / arb.pi()).unique_fmpz()
                return None if count is None else (int(count), float(height))
            steepest, sharpest = speed.beyond(height), bend.beyond(height)
            review = height * Fraction(5, 4)
        if -turned > most * pi:
            return None, float(height)
        room, steep = value.abs_lower(), slope.abs_upper()
        if not room > 4 * error + arb(2) ** (8 - bits):
            return None
        move = room * 3 / 4
        by_taylor = 2 * move / (steep + (steep**2 + 2 * sharpest * move).sqrt())
        step = float((move / steepest).max(by_taylor).lower())
        height += nearby(0.96 * step, step / 32)
        reached, slope = transform(acb(0, to_ball(height)), slope=True)
        turned += ((1 - reached) / value).arg()
        value = 1 - reached
    raise BudgetError("Counting the roots takes too much work; ask for fewer.")


def enclose(damped: Damped, roots: list[complex], line: Fraction, bits: int) -> list[acb]:
    """Disjoint boxes right of the line and above the axis, each proven to hold exactly one root.

    On the circle |z − c| = ρ, ψ − 1 differs from ĝ′(c)·(z − c) by at most
    error + |ĝ(c) − 1| + M·ρ²/2, where M ≥ ∫a²|g|. If that is below |ĝ′(c)|·ρ, Rouché's theorem
    puts exactly one root inside. The real parts are proven to fall in the order given.
    """
    function, error = damped(line, bits)
    transform, boxes = Transform(function, bits), []
    with working(evaluation_bits(bits)):
        twice = times_argument(times_argument(function))
        curvature = sum((norm(piece, width) for _, width, piece in twice), arb(0))
        for root in roots:
            centre = (acb(root) - to_ball(line)).mid()
            for _ in range(3 + ceil(log2(bits / 16))):
                value, slope = transform(centre, slope=True)
                centre = (centre - (value - 1) / slope).mid()
            value, slope = transform(centre, slope=True)
            residue = error + abs(value - 1) + arb(2) ** -bits
            radius = (2 * residue / abs(slope)).abs_upper()
            inside = residue + curvature * radius**2 / 2 < abs(slope) * radius
            if not (inside and centre.real > radius and centre.imag > radius):
                raise BudgetError(
                    f"The root near {root:.6g} is not enclosed: it may be multiple, or the "
                    "schedules are not known precisely enough."
                )
            boxes.append(centre + to_ball(line) + acb(arb(0, radius), arb(0, radius)))
        if not all(first.real > second.real for first, second in pairwise(boxes)):
            raise BudgetError("Two roots have real parts too close to order; ask for more digits.")
    return boxes
