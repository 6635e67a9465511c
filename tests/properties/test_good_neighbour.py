"""Calls leave global precisions alone, bear interruption and threads, and their results travel."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest

import lotka
from lotka import Leslie, LotkaError, Model
from lotka.numerics.arithmetic import precision

from . import oracle
from .random_models import FormulaCase, TableCase
from .seeds import seeds

BOX = {"hazard": "0.02", "fertility": "0.1", "fertile_ages": (15, 45)}
HUMP = BOX | {"hazard": "0.01 + exp(-(a - 20)^2)/50", "population": "exp(-a/30)"}


@pytest.fixture
def own_settings():
    """A caller's unusual precisions, which must be there afterwards."""

    def settings():
        return flint.ctx.prec, flint.ctx.cap, mpmath.mp.prec, mpmath.iv.prec

    before, flint.ctx.prec = flint.ctx.prec, 37
    try:
        with mpmath.workprec(41):
            chosen = settings()
            yield
            assert settings() == chosen
    finally:
        flint.ctx.prec = before


CALLS = {
    "formulas": lambda: Model(**HUMP, digits=30).momentum().total,
    "function": lambda: Model(**BOX | {"hazard": lambda a: mpmath.mpf(1) / 50}, digits=20).R0,
    "tables": lambda: TableCase.from_seed(0).model(30).momentum().total,
    "evaluate": lambda: Model(**BOX, digits=30).evaluate("Integral(v(x), (x, 0, beta))"),
    "leslie": lambda: Leslie([0, 0.7, 0.9], [0.9, 0.8], digits=30).damping_ratio,
    "arithmetic": lambda: (Model(**BOX, digits=30).r / 3).exp() ** 0.5,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_callers_precision_neither_changes_nor_changes_the_result(name, request):
    expected = CALLS[name]()
    request.getfixturevalue("own_settings")
    found = CALLS[name]()
    assert found.overlaps(expected)
    assert found.digits == found.goal


@pytest.mark.parametrize(
    "call",
    [
        lambda: Model(**BOX | {"fertility": "20 - a"}),
        lambda: Model(**BOX | {"hazard": "1/(1 + a)"}).e0,
        lambda: Model(**BOX).evaluate("Integral(1/(a - pi), (a, 0, 5))"),
        lambda: Leslie([0, 2], [0.5, 1]).e0,
    ],
)
def test_an_error_leaves_the_precision_as_it_was(own_settings, call):
    with pytest.raises(LotkaError):
        call()


def interrupted(call, step):
    """Whether Ctrl-C, at the given entry to a function of the package, came before the end."""
    left = step

    def trace(frame, event, _):
        nonlocal left
        if frame.f_globals.get("__name__", "").startswith(lotka.__name__ + "."):
            left -= 1
            if not left:
                raise KeyboardInterrupt

    outer = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(outer)
    return False


def test_an_interrupt_leaves_the_precision_as_it_was_and_the_model_sound(own_settings):
    expected, met = Model(**HUMP, digits=20).momentum().total, 0
    for seed in seeds(12, 300):
        result = Model(**HUMP, digits=10).momentum()
        met += interrupted(lambda result=result: result.total, 1 + 7919 * seed % 15_000)
        assert flint.ctx.prec == 37
        assert precision._ledger.depth == 0
        assert result.total.certified
        assert result.total.digits == 10
        assert result.total.overlaps(expected)
    assert met > 6


def test_an_interrupt_in_a_users_function_leaves_the_precision_as_it_was(own_settings):
    calls = iter(range(40))

    def hazard(age):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return mpmath.exp(age / 10) / 10**4

    with pytest.raises(KeyboardInterrupt):
        _ = Model(**BOX | {"hazard": hazard}, digits=30).e0


@pytest.fixture
def restless():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


def test_threads_at_different_precisions_give_right_answers(own_settings, restless):
    shared = Model(**HUMP, digits=25)

    def estimate():
        return Model(**BOX | {"hazard": lambda a: mpmath.mpf(1) / 50}, digits=20).R0

    jobs = [
        *(lambda n=n: Model(**HUMP, digits=n).momentum().total for n in (3, 60, 10, 40)),
        *(lambda n=n: TableCase.from_seed(0).model(n).momentum().total for n in (5, 80)),
        *(lambda: shared.momentum().total, lambda: shared.evaluate("S1/P"), lambda: shared.r**2),
        *(CALLS["leslie"], estimate, CALLS["function"]),
    ]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda job: job(), jobs))
    shared = Model(**HUMP, digits=25)
    for found, job in zip(together, jobs, strict=True):
        alone = job()
        assert found.overlaps(alone)
        assert (found.digits, found.certified) == (alone.digits, alone.certified)


@pytest.mark.parametrize("kind", [FormulaCase, TableCase])
@pytest.mark.parametrize("seed", seeds(3, 45))
def test_models_and_results_survive_pickling(kind, seed):
    with mpmath.workdps(oracle.DIGITS):
        model = kind.from_seed(seed).model(8)
    result = model.momentum()
    copy, kept, r = pickle.loads(pickle.dumps((model, result, model.r)))
    assert (r, repr(r)) == (model.r, repr(model.r))
    assert (repr(kept), kept.to_dict()) == (repr(result), result.to_dict())
    assert repr(copy) == repr(model)
    assert copy.momentum().total.overlaps(result.total)
