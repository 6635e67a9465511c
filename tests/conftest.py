import gc
import json
import signal
import sys
from contextlib import contextmanager, nullcontext
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path

import mpmath
import pytest

from .cohort_component import growing, projected, shrinking  # noqa: F401 (fixtures)


def pytest_collection_finish():
    """Keeps the collector of garbage from walking all that was imported, again and again."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


@pytest.fixture(scope="session")
def shared():
    """The folder of UN data and published examples, which the project may not carry."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the data and published examples in ../shared")
    return folder


@pytest.fixture(scope="session")
def published_sexes(shared):
    """A published projection of both sexes: its inputs as a model, and its results."""
    import lotka

    @cache
    def read(name):
        example = json.loads((shared / "reference" / "published" / f"{name}.json").read_text())
        inputs, ages = example["inputs"], example["inputs"]["x"]

        def one_sex(sex, **options):
            if "mx_f" in inputs:  # from which the example made Lx, with constant hazards
                deaths = ([0, 1, *ages[1:]], inputs[f"mx_{sex}"])
                options |= {"mortality_kind": "mx", "method": "constant"}
            else:
                deaths = (ages, inputs[f"Lx_{sex}"])
                options |= {"mortality_kind": "Lx", "radix": 100_000}
            people = (ages, inputs[f"Nx_{sex}"])
            return lotka.Model.from_tables(deaths, population=people, digits=7, **options)

        women = one_sex("f", fertility=(ages, inputs["fx"]), srb=inputs["srb"])
        return lotka.TwoSex(women, one_sex("m")), example["results"]

    return read


@pytest.fixture
def capped():
    """A block that fails if it runs away: by a gigabyte, or for a minute of CPU. Linux only."""
    if sys.platform != "linux":
        return nullcontext
    import resource

    @contextmanager
    def block():
        before = resource.getrlimit(resource.RLIMIT_AS)
        held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        handler = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("An input ran away."))
        resource.setrlimit(resource.RLIMIT_AS, (held + 2**30, before[1]))
        signal.setitimer(signal.ITIMER_PROF, 60)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
            resource.setrlimit(resource.RLIMIT_AS, before)
            signal.signal(signal.SIGPROF, handler)

    return block


@pytest.fixture
def encloses():
    """Asserts that a value holds the truth and is narrow. Decimal text is trusted to its length."""

    def check(value, truth, digits=None, certified=True):
        slack = Fraction(0)
        if isinstance(truth, mpmath.mpf):
            truth = mpmath.nstr(truth, mpmath.mp.dps - 5, strip_zeros=False)
        if isinstance(truth, str):
            slack = Fraction(10) ** Decimal(truth).as_tuple().exponent if Decimal(truth) else 0
        assert abs(value.midpoint - Fraction(truth)) <= value.error + slack
        assert value.error <= abs(value.midpoint) / 10 ** (digits or value.goal)
        assert slack <= abs(value.midpoint) / 10 ** min(digits or value.goal, 45)
        assert value.certified is certified

    return check


@pytest.fixture
def precise():
    """mpmath at 60 digits, for independent results."""
    with mpmath.workdps(60):
        yield
