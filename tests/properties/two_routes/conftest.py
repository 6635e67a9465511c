"""Each kind of question is answered in two independent ways, and the answers must overlap.

    pytest tests/properties/two_routes                                # quick
    LOTKA_LONG=1 pytest -n auto tests/properties/two_routes           # long
    LOTKA_LONG=1 LOTKA_PART=3/20 pytest tests/properties/two_routes   # the third twentieth of it

The number of comparisons is printed at the end. A test goes on after one that fails, and then
lists all that did, so that a needless refusal cannot hide a wrong value.
"""

import warnings
from collections import Counter
from pathlib import Path

import pytest

from lotka import LotkaError, LotkaWarning


class Comparisons:
    """Counts the comparisons of one test. A question is a function without arguments."""

    def __init__(self):
        self.count, self.failures, self.subject = 0, [], ""

    def __call__(self, name, first, second, digits, *, scale=0, certified=True, excused=None):
        """Both answers must be given, have `digits` digits, and overlap.

        Digits are counted from `scale` where that is larger, as an answer may be 0. If `excused`
        accepts an error of the first route, nothing is compared or counted.
        """
        answers = []
        for question in (first, second):
            try:
                answers.append(question())
            except LotkaError as error:
                if not (question is first and excused and excused(error)):
                    self._record(name, f"refused with {error!r}")
                return
        one, other = answers
        size = max(abs(one.midpoint), abs(other.midpoint), scale)
        if not one.overlaps(other):
            fault = "wrong"
        elif max(one.error, other.error) > size / 10**digits:
            fault = "wide"
        elif certified and not (one.certified and other.certified):
            fault = "not certified"
        else:
            fault = None
        self._record(name, fault and f"{fault}: {_shown(one)} against {_shown(other)}")

    def refused(self, name, question):
        """The other route has shown that there is no answer."""
        try:
            fault = f"not refused: {question()!r}"
        except LotkaError:
            fault = None
        self._record(name, fault)

    def _record(self, name, fault):
        self.count += 1
        if fault:
            self.failures.append(f"{name}: {fault}")


def _shown(value):
    return f"{float(value.midpoint)!r} ± {float(value.error):.1e}"


@pytest.fixture
def compare(record_property):
    comparisons = Comparisons()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LotkaWarning)  # An answer is judged by its bound.
        yield comparisons
    record_property("comparisons", comparisons.count)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    result = yield
    comparisons = item.funcargs.get("compare")
    if comparisons and comparisons.failures:
        pytest.fail("\n".join([comparisons.subject, *comparisons.failures]), pytrace=False)
    return result


def pytest_terminal_summary(terminalreporter):
    """The counts travel in the tests' reports, so those of parallel workers arrive too."""
    counts = Counter()
    for report in terminalreporter.getreports(""):
        if report.when == "teardown":
            counts[Path(report.fspath).name] += dict(report.user_properties).get("comparisons", 0)
    if counts := +counts:
        terminalreporter.section(f"{counts.total():,} comparisons by two routes")
        for file, count in sorted(counts.items()):
            terminalreporter.line(f"{count:>9,}  {file}")
