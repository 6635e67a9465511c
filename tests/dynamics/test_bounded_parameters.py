from fractions import Fraction

import pytest

from lotka import LotkaError, Model, Value

pytestmark = pytest.mark.filterwarnings("ignore::lotka.LotkaWarning")

REST = {"hazard": "0.02", "fertility": "0.1", "fertile_ages": (15, 45), "population": "exp(-a/30)"}
QUESTIONS = {
    "roots": lambda model: model.roots(1)[0].real,
    "births": lambda model: model.project().births(70),
    "transition": lambda model: model.momentum("linear:50").total,
    "settling": lambda model: model.project(replacement=True).time_to_limit(),
}


def model(changes, k):
    return Model(**REST | changes, parameters={"k": k}, digits=5)


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
@pytest.mark.parametrize(
    ("changes", "k"),
    [
        ({"hazard": "0.02*exp(k*a)", "last_age": 80}, Value("0", "0.001")),
        ({"hazard": "Max(k, 0.02)"}, Value("0.02", "0.001")),
        ({"fertility": "k"}, Value("0.1", "1e-12")),
    ],
    ids=["a slope of either sign", "either branch", "a narrow bound"],
)
def test_a_result_covers_every_value_of_a_parameter_or_is_refused(changes, k, question):
    try:
        found = question(model(changes, k))
    except LotkaError:
        assert k.error > Fraction(1, 10**6)
    else:
        assert all(found.overlaps(question(model(changes, end))) for end in (k.lower, k.upper))


def test_the_bound_of_a_parameter_compounds_over_the_generations():
    young = {"fertility": "k", "population": "Heaviside(1 - a)"}
    k = Value("0.1", "1e-6")
    found = model(young, k).project().births(5000)
    assert found.digits >= 1
    assert found.overlaps(model(young, k.upper).project().births(5000))
