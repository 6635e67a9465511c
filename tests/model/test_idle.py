import pickle
from fractions import Fraction

import pytest
import sympy

from lotka import FertilityPath, InputError, LotkaWarning, Model, Table, Value
from lotka.laws import Brass, Constant, Gompertz
from lotka.model.numerical import model_from
from lotka.stable.specification import Specification

BOX = {"hazard": "0.02", "fertility": "0.1", "fertile_ages": (15, 45), "digits": 8}
NAMED = BOX | {"hazard": "k", "parameters": {"k": 0.02}}
DAUGHTERS = Table([15, 30, 45], [0.1, 0.05], "daughters")


def test_replace_takes_the_names_that_sensitivity_takes():
    model = Model(hazard=Gompertz(3e-5, 0.1), fertility=Brass(15, 50, R0=1.2), digits=8)
    assert round(float(model.replace(parameters={"slope": 0.05}).e0), 2) == 136.92
    assert model.replace(parameters={"R0": 2}).R0.overlaps(2)
    moved = Model(**BOX, last_age=90).replace(parameters={"alpha": 50, "β": 60, "last_age": 70})
    assert (moved.fertile_ages, moved.last_age) == ((50, 60), 70)


def test_a_symbolic_model_takes_the_same_names():
    model = Model(**BOX | {"hazard": Constant(0.02), "fertility": sympy.Symbol("f")})
    assert model.replace(parameters={"rate": 0.05}).e0 == 20


def test_a_parameter_goes_with_the_last_formula_that_used_it():
    model = Model(**NAMED).replace(hazard="2*j", parameters={"j": 0.025})
    assert model.e0.overlaps(20)
    assert model.evaluate("k", k=3).overlaps(3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Model(**BOX, parameters={"k": 1}), "'k' has no effect"),
        (lambda: Model(**BOX, parameters={"k": None}), "'k' has no effect"),
        (lambda: Model(**NAMED).replace(parameters={"K": 1}), "Did you mean 'k'"),
        (lambda: Model(**NAMED).replace(hazard="0.1", parameters={"k": 1}), "no parameter 'k'"),
        (lambda: Model(**BOX | {"hazard": "mu"}, parameters={"mu": 1, "μ": 2}), "twice"),
        (lambda: Model(**BOX).replace(fertile_ages=(1, 9), parameters={"beta": 8}), "twice"),
        (lambda: Model(**BOX, breakpoints=[30]), "this model has none"),
        (lambda: Model(**BOX).replace(breakpoints=[30]), "this model has none"),
        (lambda: Model(**BOX | {"fertility": lambda a: 1}, breakpoints=[50]), "15 to 45"),
        (lambda: Model(**BOX | {"fertility": DAUGHTERS, "fertile_ages": (9, 60)}), "its own"),
        (lambda: FertilityPath("R0", 0), "no effect"),
    ],
)
def test_an_argument_that_would_do_nothing_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_breakpoints_do_not_block_the_replacement_of_their_function():
    model = Model(**BOX | {"fertility": lambda a: 0.1}, breakpoints=[15, 30])
    assert model.replace(fertility="0.1").R0.certified


def test_a_model_stays_at_replacement_when_a_parameter_is_set_free():
    assert Model(**NAMED).at_replacement().replace(parameters={"k": None}).R0 == 1


def test_a_stored_model_with_idle_arguments_still_opens(tmp_path):
    stored = model_from(Specification(**BOX, parameters={"j": 3}, breakpoints=(30,)))
    assert pickle.loads(pickle.dumps(stored)).replace(digits=5).evaluate("j*e0").overlaps(150)
    path = tmp_path / "model.toml"
    path.write_text("hazard = 0.02\nfertility = 0.1\nfertile_ages = [15, 45]\n[parameters]\nj = 3")
    opened = Model.from_file(path)
    assert opened.evaluate("j*e0").overlaps(150)
    assert "'j' has no effect" in repr(opened)


def test_a_symbolic_model_never_drops_the_bound_of_a_value():
    model = Model(**BOX | {"hazard": sympy.Symbol("k"), "fertility": sympy.Symbol("f")})
    vague = Value("0.02", "0.001")
    with pytest.raises(InputError, match="a formula cannot show"):
        model.subs(k=vague)
    with pytest.raises(InputError, match="cannot take over"):
        model.subs(k=2 * sympy.Symbol("j")).subs(j=vague, f=0.1)
    with pytest.warns(LotkaWarning):
        assert model.subs(k=0.02, f=vague).gross_reproduction_rate.overlaps(Fraction(63, 100))


def test_a_subclass_of_a_law_is_a_law():
    class Mine(Gompertz):
        pass

    model = Model(**BOX | {"hazard": Mine(3e-5, 0.1)})
    assert model.e0 == Model(**BOX | {"hazard": Gompertz(3e-5, 0.1)}).e0
    assert model.replace(parameters={"slope": 0.2}).e0.certified
