"""Lotka beside each baseline, in one process: `python benchmarks/run.py [NAME...]`.

Every timing starts from new text or from tables, so nothing that is kept is timed; only quadrature
rules are warm, on both sides. Rivals take turns, so that a busy machine slows both, and the best
turn counts. The part `slider` alone starts from an earlier model.
"""

import json
import os
import platform
import resource
import statistics
import subprocess
import sys
import time
import tomllib
import tracemalloc
from functools import partial
from itertools import count
from multiprocessing import get_context
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would count as a baseline's CPU time

import baselines
import batch
import literature
import mpmath
import projection

import lotka
from lotka.io.model_files import example_names, example_path
from lotka.stable.specification import ROLES

TEXTS = {name: tomllib.loads(example_path(name).read_text()) for name in example_names()}
MODELS_MADE = count()
NAMES = ("r", "R0", "e0", "birth_rate", "A_r", "A_0")


def decomposed(model):
    """All fourteen figures, each certified to the digits asked for."""
    found = {name: getattr(model, name) for name in NAMES} | model.momentum().to_dict()
    if len(found) < 14 or not all(x.certified and x.digits == model.digits for x in found.values()):
        raise AssertionError(f"not all figures are certified: {found}")
    return found


def from_text(digits, name="siler-brass"):
    """Lotka remembers the texts that it has parsed, so those of each model end in other blanks."""
    blanks = f"{next(MODELS_MADE):b}".translate(str.maketrans("01", " \t"))
    given = {key: x + blanks if key in ROLES else x for key, x in TEXTS[name].items()}
    return decomposed(lotka.Model(**given, digits=digits))


def race(*rivals, turns, clock=time.process_time):
    """The best time of each, and its last answer."""
    times, answers = [float("inf")] * len(rivals), [None] * len(rivals)
    for _ in range(turns):
        for place, rival in enumerate(rivals):
            start = clock()
            answers[place] = rival()
            times[place] = min(times[place], clock() - start)
    return times, answers


def require_agreement(ours, theirs, digits):
    with mpmath.workdps(digits + 10):
        for name, value in theirs.items():
            if abs(mpmath.mpf(value) / mpmath.mpf(ours[name]) - 1) > mpmath.mpf(10) ** -digits:
                raise AssertionError(f"{name}: {value} against {ours[name]}")


def row(work, ours, rival, theirs, target=""):
    ratio = (
        f"{float(f'{theirs / ours:.3g}'):,g} times faster"
        if ours < theirs
        else f"{ours / theirs:.2g} times as long"
    )
    print(
        f"| {work} | {seconds(ours)} | {rival} | {seconds(theirs)} | {ratio} | {target} |",
        flush=True,
    )


def seconds(span):
    unit, name = (1, "s") if span >= 1 else (1e3, "ms") if span >= 1e-3 else (1e6, "µs")
    return f"{span * unit:.3g} {name}"


def fifty():
    rivals = [partial(f, 50) for f in (from_text, baselines.careful_mpmath, baselines.arb_integral)]
    (ours, careful, arb), (found, *others) = race(*rivals, turns=5)
    (nested,), more = race(partial(baselines.nested_mpmath, 50), turns=1)
    for theirs in others + more:
        require_agreement(found, theirs, 45)
    row("`siler-brass`, 50 digits", ours, "nested mpmath", nested)
    row("The same", ours, "careful mpmath", careful, "175 times faster")
    row("The same", ours, "`acb.integral`", arb, "5 times faster")


def fifteen():
    (ours, scipy), (found, theirs) = race(partial(from_text, 15), baselines.with_scipy, turns=100)
    require_agreement(found, theirs, 12)
    row("`siler-brass`, 15 digits", ours, "SciPy", scipy, "4 times as long")


def slider():
    """`siler-brass` with a name for a number in each schedule, and new values for each."""
    given = TEXTS["siler-brass"] | {"parameters": {"slope": 0.1, "level": 60000, "fall": 60}}
    for role, number, name in (
        ("hazard", "0.1*", "slope*"),
        ("fertility", "60000", "level"),
        ("population", "60", "fall"),
    ):
        given[role] = given[role].replace(number, name)
    model, shares = lotka.Model(**given), (1 + step / 1000 for step in count(1))
    decomposed(model)

    def moved(name):
        value = round(given["parameters"][name] * next(shares), 6)
        return decomposed(model.replace(parameters={name: value}))

    rivals = [partial(moved, name) for name in given["parameters"]]
    (scipy, *times), _ = race(baselines.with_scipy, *rivals, turns=50)
    for role, ours in zip(("hazard", "fertility", "population"), times, strict=True):
        row(f"A new value in the {role}", ours, "SciPy", scipy, "2.5 times as long")


def against_careful_mpmath():
    careful = partial(baselines.careful_mpmath, 50)
    examples = [partial(from_text, 50, name) for name in TEXTS]
    thousand = partial(from_text, 1000)
    (cold,), (found,) = race(thousand, turns=1)
    (theirs, warm, path, *times), _ = race(
        careful, thousand, projection.projection, *examples, turns=3
    )
    require_agreement(found, from_text(50), 49)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    slowest, name = max(zip(times, TEXTS, strict=True))
    rival = "careful mpmath, 50 digits"
    row(f"`siler-brass`, 1,000 digits ({megabytes:.0f} MB)", warm, rival, theirs, "5 times as long")
    row("The same, building its quadrature rules too", cold, rival, theirs)
    row(f"The slowest example, `{name}`, 50 digits", slowest, rival, theirs, "4 times faster")
    row("300 years of projection, 30 digits", path, rival, theirs, "3 times faster")


def from_tables(tables, ages):
    return decomposed(projection.table_model(ages, tables, digits=30))


def un_tables():
    """Indonesia's tables if the UN's data are at hand, and otherwise made-up ones like them."""
    try:
        found = lotka.un.tables("Indonesia", 2005)
        parts = found.mortality, found.fertility.daughters(found.srb), found.population
        name, tables = found.title, [part.values for part in parts]
    except lotka.InputError:
        name, tables = "Made-up tables", [table[0] for table in batch.draw_tables(1)]
    return name, [[float(f"{float(x):.8g}") for x in table] for table in tables]


def country():
    name, tables = un_tables()
    rivals = partial(from_tables, tables, batch.AGES.values()), partial(batch.with_scipy, *tables)
    (ours, scipy), (found, theirs) = race(*rivals, turns=50)
    require_agreement(found, theirs, 8)
    row(f"{name}, 30 digits", ours, "SciPy", scipy, "as fast")


def differences():
    """A decomposition of e0 by five-year groups, between two countries or two made-up tables."""
    try:
        names = "Nigeria and Japan"
        rates = [lotka.un.tables(place, 2005).mortality for place in ("Nigeria", "Japan")]
    except lotka.InputError:
        names, ages = "two made-up tables", next(iter(batch.AGES.values()))
        drawn = [[float(f"{x:.8g}") for x in table] for table in batch.draw_tables(2)[0]]
        rates = [lotka.Table(ages, table, "mx") for table in drawn]

    def split(method):
        before, after = map(lotka.Model.from_tables, rates)
        change = lotka.difference(before, after, "e0", range(0, 101, 5), method=method)
        if not all(part.certified and part.digits == 15 for part in change.hazard):
            raise AssertionError(f"not all parts are certified: {change}")

    (path, stepwise), _ = race(partial(split, "path"), partial(split, "stepwise"), turns=3)
    row(f"The change in e0 by age, {names}", path, "stepwise replacement", stepwise, "under 3 s")


def solving():
    def model():
        hazard = lotka.laws.Makeham(0.001, 3e-5, 0.1)
        return lotka.Model(hazard=hazard, fertility=lotka.laws.Brass(15, 50, R0=1.2))

    for name, left, right in (("slope", "e0", 70), ("R0", "r", 0.02)):
        (ours, once), (found, _) = race(
            lambda name=name, text=f"{left} = {right}": model().solve(name, text),
            lambda left=left: model().evaluate(left),
            turns=9,
        )
        met = model().replace(parameters={name: found.midpoint}).evaluate(left)
        require_agreement({left: met}, {left: right}, 14)
        row(
            f"Solving `{left} = {right}` for `{name}`",
            ours,
            "one evaluation",
            once,
            "20 times as long",
        )


def lifespan():
    name, (rates, *_) = un_tables()
    ages = next(iter(batch.AGES.values()))

    def measures(method):
        model = lotka.Model(hazard=lotka.Table(ages, rates, "mx"), method=method)
        found = model.lifespan().to_dict()
        if len(found) < 8 or not all(x.certified and x.digits == 15 for x in found.values()):
            raise AssertionError(f"not all measures are certified: {found}")

    for method in ("constant", "smooth"):
        (ours,), _ = race(partial(measures, method), turns=5)
        print(f"| {name}, eight lifespan measures, `{method}` | {seconds(ours)} |  |  |  | 1 s |")


def groups():
    def work(count):
        ages, tables = projection.tables(count)
        return from_tables(tables, ages)

    def peak(count):
        tracemalloc.start()
        work(count)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    (large, small), _ = race(partial(work, 5000), partial(work, 500), turns=3)
    memory = f"5,000 age groups ({peak(5000) / peak(500):.2g} times the memory)"
    row(memory, large, "500 age groups", small, "15 times as long")


def table_dynamics():
    rivals = partial(projection.table_projection, 100), partial(projection.table_roots, 100)
    (small, roots, large), _ = race(*rivals, partial(projection.table_projection, 1000), turns=3)
    row("Three complex roots, 100 age groups", roots, "their projection", small, "5 times as long")
    row("A projection of 1,000 age groups", large, "100 groups", small, "15 times as long")
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        (small, _, less), (large, peak, more) = pool.map(projection.cost_of_table, (500, 5000), 1)
    work = f"Of 5,000 ({peak:.0f} MB, {more / less:.2g} times the rise in memory)"
    row(work, large, "500 groups", small, "under 1 GB")


def models():
    """Models of the literature, each asked six questions. The slowest have a second turn."""
    times = {name: sum(literature.timed(name).values()) for name in literature.MODELS}
    for name in sorted(times, key=times.get)[-4:]:
        times[name] = min(times[name], sum(literature.timed(name).values()))
    slowest, median = max(times, key=times.get), statistics.median(times.values())
    print(f"| Six questions, the median of {len(times)} models | {seconds(median)} |  |  |  |  |")
    print(f"| The slowest model, {slowest} | {seconds(times[slowest])} |  |  |  | about 2 s |")


def many():
    figures = batch.measure()
    work = f"`lotka.batch`, per table of 100,000 ({figures['megabytes']:.0f} MB)"
    row(work, figures["batch"], "SciPy", figures["scipy"], "500 times faster")


def grids():
    given = {"hazard": "0.004 + 0.0001*exp(0.09*a)", "fertility": "k", "fertile_ages": (15, 45)}

    def grid(count):
        levels = [0.03 + 0.07 * index / count for index in range(count)]
        model = lotka.Model(**given, parameters={"k": 0.1})
        return lotka.sweep(model, of=["r", "v(20)"], over={"k": levels}).to_csv()

    (large, small), _ = race(partial(grid, 1000), partial(grid, 100), turns=2)
    row("A grid of 1,000 models", large, "100 models", small, "10 times as long")


def matrices():
    import leslie

    figures = leslie.measure()
    row("A Leslie matrix of 500 classes", figures["lotka"], "matpopmod", figures["matpopmod"])


def claims():
    """Results of the literature, and slips in them. A wrong verdict stops the run."""
    listed = json.loads(Path(__file__).with_name("claims.json").read_text(encoding="utf-8"))
    times, settled = [], 0
    for each in listed:
        start = time.process_time()
        try:
            status = lotka.verify(each["claim"], each["assuming"]).status
        except lotka.InputError:  # The claim uses notation for which there is no rule.
            status = "unproved"
        times.append(time.process_time() - start)
        if status == ("refuted" if each["holds"] else "proved"):
            raise AssertionError(f"{each['id']} is wrongly {status}")
        settled += status != "unproved"
    work = f"The median of {len(listed)} claims, of which {settled} are settled"
    print(f"| {work} | {seconds(statistics.median(times))} |  |  |  | 0.5 s |")
    print(f"| The slowest of them | {seconds(max(times))} |  |  |  | 15 s |")


def start_up():
    def process(*arguments):
        return partial(
            subprocess.run, [sys.executable, *arguments], check=True, capture_output=True
        )

    command = process("-m", "lotka", "momentum", str(example_path("siler-brass")))
    (ours, sympy), _ = race(
        command, process("-c", "import sympy"), turns=9, clock=time.perf_counter
    )
    row("`lotka momentum`, whole process", ours, "`import sympy`", sympy, "2 times as long")


PARTS = (
    fifty,
    fifteen,
    slider,
    against_careful_mpmath,
    country,
    lifespan,
    differences,
    solving,
    groups,
    table_dynamics,
    models,
    many,
    grids,
    matrices,
    claims,
    start_up,
)

if __name__ == "__main__":
    parts = {part.__name__: part for part in PARTS}
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"Unknown: {', '.join(unknown)}. The parts are {', '.join(parts)}.")
    print(f"Python {platform.python_version()}, mpmath on {mpmath.libmp.BACKEND}\n")
    print("| Work | Lotka | Baseline | Its time | Ratio | Target |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or parts:
        parts[name]()
