"""The derivations that come with the package, and slips in them.

These are a sample, unless LOTKA_LONG is set. `lotka verify`, which .ci/run calls, checks them all.
"""

import os
import random
import re

import pytest

import lotka
from lotka.cli import discovery
from lotka.notation import reading
from lotka.verifier.judgement import search
from lotka.verifier.refuter.refutation import examine
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import parse

LONG = bool(os.environ.get("LOTKA_LONG"))
FOUND = {
    f"{path.stem}: {derivation.title}": derivation
    for path in discovery.python_files([discovery.shipped()])
    for derivation in discovery.derivations_in(path)
}
STEPS = {
    f"{name} ({len(line.earlier) + 1})": line
    for name, derivation in FOUND.items()
    for line in derivation._lines
    if line.relation == "=" and not line.cited and isinstance(line.after, str)
}
SLIPS = [
    *[(" - ", " + "), (" [+] ", " - "), ("[*]", "/"), ("/", "*"), ("-r", "r"), (r"\b1\b", "2")],
    *[("A_r", "A_0"), ("A_0", "A_r"), ("c_r", "c_0"), ("c_0", "c_r"), ("m_0", "m"), ("S1", "S2")],
    *[
        (r"\bQ\b", "P"),
        (r"p\(a\)", "p(x)"),
        (r"phi\(", "m("),
        (", x, ", ", 0, "),
        (", 0, ", ", 1, "),
    ],
    *[(r"beta\)", "alpha)"), (r"oo\)", "beta)"), (r"\^2", "^3"), ("$", "*1.001")],
]


@pytest.mark.parametrize("name", list(FOUND)[:: 1 if LONG else 20])
def test_every_link_is_proved_or_cited(name):
    assert FOUND[name], str(FOUND[name])


def test_the_derivations_can_be_reached_from_the_package():
    assert "eol_stable_momentum" in dir(lotka.derivations)
    assert lotka.derivations.eol_stable_momentum.keyfitz.end == "b*e0*(R0 - 1)/(r*A_0*R0)"


@pytest.mark.parametrize("name", list(STEPS)[:: 1 if LONG else 16])
def test_one_slip_in_a_step_is_never_proved(name):
    """Some slips change nothing, as A_r for A_0 at replacement. Those must hold numerically."""
    line = STEPS[name]
    slips = [
        line.after[: found.start()] + new + line.after[found.end() :]
        for old, new in SLIPS
        for found in re.finditer(old, line.after)
    ]
    for slip in random.Random(name).sample(slips, min(len(slips), 8 if LONG else 1)):
        problem = Statement(
            reading.read(f"{line.before} = {slip}"), parse([], line.assuming).assumptions
        )
        if search(problem, sparingly=False).theorem:
            evidence = examine(problem)
            assert evidence.counterexample is None, slip
            assert evidence.models, slip
