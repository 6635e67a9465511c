"""Every documented kind of result, as a release pickled it, opens and says what it said then.

Run this file once at a release, to store that release's results and what was read from them.
"""

import copy
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import sympy

import lotka
from lotka import Leslie, Model, Table, _moved, approximations, laws

HERE = Path(__file__).parent
MADE_UP = {"revision": 2019, "data": HERE.parent / "un" / "made_up"}
HALF = sympy.Rational(1, 2)


def box(**changes):
    return Model.example("constant-box", digits=6).replace(**changes)


def deaths():
    return Table(range(0, 90, 10), [0.0002 * 2.1**k for k in range(8)], "mx")


def matrix():
    return Leslie([0, 0.45, 0.69, "log(2)"], [0.97, 0.993, 0.987], 10, population=[5, 8, 6, 7])


def symbolic():
    return box(hazard="k", parameters={"k": None})


def derivation():
    start = lotka.Derivation("Births", "b*Integral(exp(-r*a)*p(a), (a, 0, oo))", assuming=["r > 0"])
    return start.step("1", "by definition").cited("R0/R0", "a textbook").differs("2")


def error():
    try:
        return box(hazard="1/(1 + a)").evaluate("Integral(p(a), (a, 0, oo))")
    except lotka.UndefinedError as found:
        return found


def at(formula, **values):
    return sympy.N(formula.subs({x: values[x.name] for x in formula.free_symbols}), 8)


# For each kind: how to make one, and what to read from it.
KINDS = {
    "estimate": (lambda: lotka.Value("0.25", "0.001", certified=False), lambda x: x.to_json()),
    "error": (error, lambda x: [isinstance(x, lotka.UndefinedError), str(x)]),
    "law": (
        lambda: laws.Siler(0.1, 1, 0.001, 3e-5, 0.1),
        lambda x: [x.parameters, f"{x(40.0):.12f}"],
    ),
    "fit": (lambda: laws.Gompertz.fit(deaths()), lambda x: [x.law.parameters, x.rmse]),
    "model with a parameter that no formula uses": (
        lambda: box(parameters={"spare": 3}, breakpoints=[20]),
        lambda x: [x.r, x.evaluate("spare*R0")],
    ),
    "model of a country": (
        lambda: Model.from_country("South Korea", 1980, digits=6, **MADE_UP),
        lambda x: [x.title, x.momentum().total],
    ),
    "momentum of a transition": (
        lambda: box().momentum("frontier:0.5"),
        lambda x: [x.total, x.offset, x.summary()],
    ),
    "paths": (lambda: box().paths(digits=3), lambda x: [str(y.population(9)) for y in x.values()]),
    "projection with immigrants": (
        lambda: box().project(immigration="0.01", immigration_ages=(20, 40), digits=3),
        lambda x: x.population(10),
    ),
    "transitions": (
        lambda: [lotka.Linear(20), lotka.Levelling(20), lotka.FertilityPath("R0 - t/90", 9)],
        lambda x: x,
    ),
    "roots": (lambda: box().roots(2), lambda x: [x.bound, x[1].period, x.model.r]),
    "root": (lambda: box().roots(1)[0], lambda x: x.period),
    "elasticities": (lambda: box().sensitivity("beta").elasticity, lambda x: [x.R0, x.total]),
    "contributions": (lambda: box().contributions([0, 15, 50]), lambda x: x.to_frame().shape),
    "offset": (lambda: box().offset_covariance(), lambda x: [x.offset, x.bound]),
    "immigration": (
        lambda: box(fertility="0.03").immigration("0.01", ages=(20, 40)),
        lambda x: x.size,
    ),
    "settling": (lambda: box(digits=3).settling(0.05), lambda x: x.population_time),
    "age ratios": (lambda: box().age_ratios(25), lambda x: list(x.to_dict().values())),
    "comparison": (
        lambda: approximations.compare(box(), "frontier:0.5"),
        lambda x: list(x.approximations.values()),
    ),
    "batch": (
        lambda: lotka.batch.decompose(
            [[0.02]],
            [0.1],
            [[5]],
            mortality_ages=[0],
            fertility_ages=[15, 45],
            population_ages=[0],
            daughters=True,
        ),
        lambda x: x.total.round(9).tolist(),
    ),
    "symbolic momentum": (lambda: symbolic().momentum(), lambda x: at(x.stable, k=HALF / 25)),
    "symbolic growth rate": (lambda: symbolic().r, lambda x: at(x, k=HALF / 25)),
    "symbolic integral": (
        lambda: box(hazard=laws.Gompertz("k", 0.1), parameters={"k": None}).A_r,
        lambda x: at(x, k=HALF / 1000),
    ),
    "leslie momentum": (lambda: matrix().momentum(), lambda x: [x.total, x.offset]),
    "leslie grid": (lambda: matrix().elasticities, lambda x: x[1][0]),
    "leslie projection": (lambda: matrix().project(steps=3), lambda x: list(x[3])),
    "leslie at replacement": (lambda: matrix().at_replacement(), lambda x: [x.R0, x.A_0]),
    "symbolic leslie": (lambda: Leslie(["f", 1], ["s"]), lambda x: at(x.R0, f=1, s=HALF)),
    "symbolic leslie momentum": (
        lambda: Leslie(["f", 1], ["s"]).momentum(),
        lambda x: at(x.stable, f=1, s=HALF),
    ),
    "proof": (
        lambda: lotka.verify("S2/Q = b*e0*(R0 - 1)/(r*A_0*R0)"),
        lambda x: [x.status, x.conditions, len(x.steps), x.status in str(x).lower()],
    ),
    "refutation": (
        lambda: lotka.verify("S1 = S2"),
        lambda x: [x.status, x.counterexample.left, x.counterexample.model.R0],
    ),
    "derivation": (derivation, lambda x: [x.end, [link.status for link in x.links]]),
    "link": (lambda: derivation().links[0], lambda x: [x.status, x.remark]),
    "places": (lambda: lotka.un.places(**MADE_UP), lambda x: [place.name for place in x]),
    "tables of a country": (
        lambda: lotka.un.tables("South Korea", 1980, **MADE_UP),
        lambda x: [x.title, x.srb, x.fertility.values],
    ),
    "world": (lambda: lotka.world(2005, **MADE_UP), lambda x: x["South Korea"].total),
    "summary": (lambda: lotka.world(2005, **MADE_UP).summary(), lambda x: x.year),
    "table 1": (lambda: lotka.world(2005, **MADE_UP).table_1(), lambda x: x.to_frame().shape),
    "arcs": (lambda: lotka.arcs(until=1970, **MADE_UP), lambda x: x.to_frame().shape),
    "arc": (lambda: lotka.arcs(until=1970, **MADE_UP)["KOR"], lambda x: [x.years, x.peak]),
}


def stored():
    for path in sorted(HERE.glob("*/results.pickle")):
        readings = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
        for kind, pickled in pickle.loads(path.read_bytes()).items():
            yield pytest.param(kind, pickled, readings[kind], id=f"{path.parent.name}: {kind}")


@pytest.mark.parametrize(("kind", "pickled", "reading"), list(stored()))
def test_a_stored_result_says_what_it_said(kind, pickled, reading):
    result = pickle.loads(pickled)
    assert str(KINDS[kind][1](result)) == reading
    assert str(KINDS[kind][1](pickle.loads(pickle.dumps(result)))) == reading
    assert repr(result)


class Inspector(pickle.Unpickler):
    """Opens a pickle, and notes what it names in the package."""

    def __init__(self, pickled):
        super().__init__(io.BytesIO(pickled))
        self.names = set()

    def find_class(self, module, name):
        if module.partition(".")[0] == "lotka":
            self.names.add(f"{module}.{name}")
        return super().find_class(module, name)


def assert_names_no_module(thing):
    inspector = Inspector(pickle.dumps(thing))
    opened = inspector.load()
    assert inspector.names <= {"lotka._moved.made", "lotka._moved.blank"}
    return opened


# A parameter that no formula uses is now refused, so only a stored model can have one.
@pytest.mark.parametrize("kind", [kind for kind in KINDS if "no formula uses" not in kind])
def test_a_new_pickle_names_no_inner_module(kind):
    result = KINDS[kind][0]()
    assert type(assert_names_no_module(result)) is type(result)


def test_nor_do_those_of_models_and_their_parts():
    stored = pickle.loads((HERE / "0.1.0.pickle").read_bytes())
    assert_names_no_module([stored, matrix().eigenvalues])


def test_every_name_is_at_its_home_and_every_law_has_one():
    names = " ".join(_moved.HOMES.values()).split()
    assert [_moved.named(name).__name__ for name in names] == names
    kinds = [getattr(laws, name) for name in laws.__all__]
    made = {x.__name__ for x in kinds if isinstance(x, type) and not x.__subclasses__()}
    assert made <= set(names)


def test_no_stand_in_hides_a_module():
    paths = [Path(lotka.__file__).parent.joinpath(*x.split(".")) for x in _moved.GONE.split()]
    assert [x for x in paths if x.with_suffix(".py").exists() or any(x.glob("*.py"))] == []


@pytest.mark.parametrize("kind", ["contributions", "leslie grid"])
def test_a_stored_result_opens_before_lotka_is_imported(kind):
    pickled = pickle.loads((HERE / "0.1.0" / "results.pickle").read_bytes())[kind]
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__.lower())"
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickled)
    assert printed.decode().strip() == kind.split()[-1]


class Makeham(laws.Makeham):
    """A user's own class, with the name of one of ours."""


def test_a_subclass_stays_itself():
    assert type(copy.deepcopy(Makeham(0.001, 3e-5, 0.1))) is Makeham


if __name__ == "__main__":
    pickles = {kind: pickle.dumps(make(), protocol=4) for kind, (make, _) in KINDS.items()}
    read = {kind: str(KINDS[kind][1](pickle.loads(pickles[kind]))) for kind in KINDS}
    (folder := HERE / lotka.__version__).mkdir(exist_ok=True)
    with (folder / "results.pickle").open("xb") as file:
        pickle.dump(pickles, file, protocol=4)
    (folder / "results.json").write_text(json.dumps(read, indent=1) + "\n", encoding="utf-8")
