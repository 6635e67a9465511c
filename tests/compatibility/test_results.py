"""Every documented kind of result, as a release pickled it, opens and says what it said then.

Run this file once at a release, to store that release's results and what was read from them.
"""

import json
import pickle
from pathlib import Path

import pytest
import sympy

import lotka
from lotka import Leslie, Model, Table, approximations, laws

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
    "law": (lambda: laws.Siler(0.1, 1, 0.001, 3e-5, 0.1), lambda x: [x.parameters, x(40.0)]),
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
    "paths": (lambda: box().paths(digits=3), lambda x: [y.population(9) for y in x.values()]),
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


if __name__ == "__main__":
    pickles = {kind: pickle.dumps(make(), protocol=4) for kind, (make, _) in KINDS.items()}
    read = {kind: str(KINDS[kind][1](pickle.loads(pickles[kind]))) for kind in KINDS}
    (folder := HERE / lotka.__version__).mkdir(exist_ok=True)
    with (folder / "results.pickle").open("xb") as file:
        pickle.dump(pickles, file, protocol=4)
    (folder / "results.json").write_text(json.dumps(read, indent=1) + "\n", encoding="utf-8")
