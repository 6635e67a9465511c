"""Seeded random expressions, with the numerical core as the independent judge.

Set LOTKA_LONG for many more cases.
"""

import os
import random
import warnings

import sympy

import lotka
from lotka.notation import reading, trees
from lotka.verifier.algebra.forms import Unsupported
from lotka.verifier.algebra.operations import Undecided
from lotka.verifier.algebra.printing import Writer
from lotka.verifier.judgement import search
from lotka.verifier.prover.proof import Search
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import parse

LONG = bool(os.environ.get("LOTKA_LONG"))
ASSUMING = ["k > 0", "y >= 0"]
OWN = {
    "f": trees.Definition("f", (sympy.Symbol("a"),), reading.read("(2 + a/7)*exp(-a/13)")),
    "g": trees.Definition("g", (sympy.Symbol("a"),), reading.read("1/3 - a/50")),
}


class Dice(random.Random):
    """Random expressions in which every age is at least 0."""

    def factor(self, s):
        shapes = (
            "p({s})|m({s})|mu({s})|phi({s})|n({s})|f({s})|g({s})|{s}|{s}^2|exp(-r*{s})|"
            "exp(k*{s}/50)|mu({s})*p({s})|1/p({s})|log(p({s}))|p({s})^2|p({s} + y)|phi(k*{s})|"
            "f(40 - {s})|Derivative(f({s}), {s})|Derivative(p({s}), {s})|v({s})|1/(1 + {s})|"
            "Piecewise((1, {s} < y), (3, True))|Abs({s} - 20)|Min({s}, alpha)|m({s} + 5)"
        )
        return self.choice(shapes.split("|")).format(s=s)

    def product(self, s, most=2):
        return "*".join(self.factor(s) for _ in range(self.randint(1, most)))

    def ends(self, *more):
        return self.sample(["0", "0", "alpha", "beta", "y", "30", "k*y", *more, *more], 2)

    def integral(self):
        body = self.product("x")
        if self.random() < 0.5:
            low, high = self.ends("x", "x", "k*x", "x + 5")
            body += f"*Integral({self.product('a')}, (a, {low}, {high}))"
        low, high = self.ends()
        if self.random() < 0.25:
            body, high = f"{body}*{self.choice(['p(x)^2', 'phi(x)'])}", "oo"
        whole = f"Integral({body}, (x, {low}, {high}))"
        return f"Derivative({whole}, {self.choice('ky')})" if self.random() < 0.15 else whole

    def identity(self):
        """Two sides that are equal by one theorem of the calculus."""
        u, w, (low, high) = self.product("(X)"), self.product("(X)"), self.ends()
        u, w = (x.replace("Derivative(f((X)), (X))", "f(X)") for x in (u, w))
        u, w = (x.replace("Derivative(p((X)), (X))", "mu(X)") for x in (u, w))

        def at(text, age):
            return text.replace("X", age)

        def over(body, *limits):
            return f"Integral({body}, ({', '.join(limits)}))"

        plain = over(at(u, "x"), "x", low, high)
        return self.choice(
            [
                (
                    plain,
                    f"{over(at(u, 'x'), 'x', low, '25')} + {over(at(u, 'a'), 'a', '25', high)}",
                ),
                (plain, over(at(u, f"{low} + {high} - t"), "t", low, high)),
                (plain, over(at(u, "t - 7"), "t", f"{low} + 7", f"{high} + 7")),
                (plain, "k*" + over(at(u, "k*t"), "t", f"{low}/k", f"{high}/k")),
                (
                    over(f"{at(u, 'x')}*{over(at(w, 'a'), 'a', low, 'x')}", "x", low, high),
                    over(f"{at(w, 'a')}*{over(at(u, 'x'), 'x', 'a', high)}", "a", low, high),
                ),
                (
                    over(f"mu(x)*p(x)*{over(at(u, 'a'), 'a', low, 'x')}", "x", low, high),
                    f"{over('p(x)*' + at(u, 'x'), 'x', low, high)} - p({high})*{plain}",
                ),
                (f"Derivative({over(at(u, 'x'), 'x', '0', '2*z')}, z)", f"2*{at(u, '2*z')}"),
            ]
        )

    def slip(self, text):
        slips = [
            *[("p(", "m("), ("m(", "p("), ("mu(", "p("), ("f(", "g("), ("g(", "f("), ("-r", "r")],
            *[(" + ", " - "), (" - ", " + "), ("alpha", "beta"), ("beta", "alpha"), ("*", "/")],
            *[(", 0,", ", 1,"), ("k*", ""), ("^2", "^3"), ("30", "31"), ("<", ">"), ("Min", "Max")],
        ]
        places = [(i, *x) for x in slips for i in range(len(text)) if text.startswith(x[0], i)]
        index, old, new = self.choice(places)
        return text[:index] + new + text[index + len(old) :]

    def case(self):
        model = MODELS[self.randrange(len(MODELS))]
        values = {"k": self.choice(["0.4", "1", "1.7"]), "y": self.choice(["3", "22.5", "57"])}
        return model, values | {"z": self.choice(["4.2", "13.1"])}


MODELS = [
    lotka.Model(
        hazard=hazard,
        fertility=fertility,
        fertile_ages=ages,
        population="(5 + a)*exp(-a/14)",
        digits=10,
    )
    for hazard, fertility, ages in [
        ("0.002 + a/3000", "0.02 + a/700", (14, 46)),
        ("0.02 + a/2000", "(60 - a)/1500", (23, 41)),
    ]
]


def value(case, expression):
    """The certified value, or none if the expression has none that can be found."""
    model, values = case
    tree = trees.unfold(reading.expression(expression), OWN)
    used = {name: number for name, number in values.items() if name in trees.names(tree)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lotka.LotkaWarning)
        try:
            found = model.evaluate(tree, **used)
        except lotka.LotkaError:
            return None
    return found if found.certified else None


def normal_form(case, expression):
    """The normal form in the case that the model and its values are in."""
    claim = reading.read(f"{expression} = 0")
    searching, cases = Search(Statement(claim, parse([], ASSUMING).assumptions)), []
    write = Writer()
    while True:
        try:
            (setting := searching.setting()).prepare(cases)
            return write(setting.normaliser.form(claim.lhs))
        except Undecided as fork:
            number = value(case, write(fork.form))
            sign = (number.lower > 0) - (number.upper < 0)
            cases += [(fork.form, signs) for signs in fork.cases if sign in signs]
        except (Unsupported, lotka.BudgetError):
            return None


def test_a_normal_form_has_the_value_of_its_expression():
    count, compared = 400 if LONG else 25, 0
    for seed in range(count):
        dice = Dice(seed)
        expression, case = dice.integral(), dice.case()
        form = normal_form(case, expression)
        if form is None or (direct := value(case, expression)) is None:
            continue
        if (through_form := value(case, form)) is not None:
            assert direct.overlaps(through_form), (seed, expression, form, case[1])
            compared += 1
    print(f"{compared} of {count} normal forms were compared")
    assert compared > 0.7 * count


def test_true_claims_are_never_refuted_and_nearly_all_are_proved():
    count = 150 if LONG else 15
    statuses = []
    for seed in range(count):
        claim = " = ".join(Dice(seed).identity())
        statuses.append(lotka.verify(claim, ASSUMING).status)
        assert statuses[-1] in ("proved", "unproved"), (seed, claim)
    print(f"{statuses.count('proved')} of {count} true claims were proved")
    assert statuses.count("proved") > 0.8 * count


def test_false_claims_are_never_proved():
    count, false = 300 if LONG else 25, 0
    for seed in range(count):
        dice = Dice(10_000 + seed)
        left, right = dice.identity()
        right, case = dice.slip(right), dice.case()
        try:
            sides = [value(case, side) for side in (left, right)]
        except lotka.InputError:
            continue
        if all(side is not None for side in sides) and not sides[0].overlaps(sides[1]):
            problem = Statement(reading.read(f"{left} = {right}"), parse([], ASSUMING).assumptions)
            assert search(problem, sparingly=True).theorem is None, (seed, left, right)
            false += 1
    print(f"{false} of {count} slips made a false claim")
    assert false > 0.5 * count


def test_a_claim_that_fails_at_one_point_is_never_proved():
    """Cases and hypotheses must not lose any value of the parameters, such as k = 0."""
    count, tried = 100 if LONG else 12, 0
    lines = ["x", "y", "k", "x - y", "x + k", "k*x", "1 - y", "0"]
    shapes = [
        "Integral(exp(-({u})*a), (a, 0, 1))",
        "Integral(exp(({u})*a), (a, {v}, {w}))",
        "Integral(Piecewise((Abs({w}), (a <= {u}) & (a >= {v})), (1, True)), (a, 0, 1))",
        "Integral(Min(a*({u}), {v}), (a, 0, {w}))",
        "Integral(Abs({u}), (a, {v}, {w}))",
        "Max({u}, {v})*({w})",
        "sign({u}) + {v}",
    ]
    for seed in range(count):
        dice = random.Random(seed)
        point = {name: dice.choice([-1, 0, 0, 1]) for name in "xyk"}
        noise, known = (
            dice.choice(shapes).format(**dict(zip("uvw", dice.choices(lines, k=3), strict=True)))
            for _ in range(2)
        )
        if (level := value((MODELS[0], point), known)) is None:
            continue
        whole = round(level)
        exact = [f"= {whole}", f">= {whole}"] * (level.lower == whole == level.upper)
        hypothesis = f"{known} {dice.choice([f'> {whole - 1}', f'< {whole + 1}', *exact])}"
        here = " & ".join(f"Eq({name}, {number})" for name, number in point.items())
        claim = f"{noise} + Piecewise((1, {here}), (0, True)) = {noise}"
        problem = Statement(reading.read(claim), parse([], hypothesis).assumptions)
        outcome, _ = search(problem, sparingly=True)
        assert outcome.status == "unproved", (seed, claim, hypothesis)
        tried += 1
    print(f"{tried} of {count} claims were false at one point")
    assert tried > 0.7 * count
