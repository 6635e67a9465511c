"""Random models whose parameters move supports, jumps and kinks, and the seeds to draw them by."""

import os
from fractions import Fraction

from lotka import Model, laws

from ..random_models import Draw
from ..seeds import seeds


def some_seeds(quick, long):
    """As `seeds`, but only the third of twenty equal parts if LOTKA_PART is 3/20."""
    every = seeds(quick, long)
    part, parts = map(int, os.environ.get("LOTKA_PART", "1/1").split("/"))
    return every[len(every) * (part - 1) // parts : len(every) * part // parts]


def in_turn(kinds, seed):
    """Consecutive seeds go through all the kinds, so that even the quick mode meets each."""
    return kinds[seed % len(kinds)]


class Knobs(Draw):
    """Draws a model's numbers, each under the name that `Model.sensitivity` knows it by."""

    def __init__(self, seed, steps):
        super().__init__(seed)
        self.steps, self.values, self.parameters = steps, {}, {}
        self.last_ages, self.held = (30, 44), in_turn(["total", "R0", "total"], seed)

    def knob(self, name, low, high):
        """A number to pass as an argument. It has four digits, so two will seldom coincide."""
        self.values[name] = Fraction(f"{self.uniform(low, high):.4g}")
        return self.values[name] + self.steps.get(name, 0)

    def named(self, name, low, high):
        """A name to write in a formula or a law."""
        self.parameters[name] = self.knob(name, low, high)
        return name

    def either(self, argument, name, low, high):
        """A law's argument, as a number or as a name."""
        if self.random() < 0.5:
            return self.knob(argument, low, high)
        return self.named(name, low, high)

    def height(self):
        return {self.held: self(1.5, 3)}


# Mortality. Life may end inside the fertile ages, which start before 22 and end after 45.


def de_moivre(draw):
    return {"hazard": laws.DeMoivre(draw.either("omega", "w", *draw.last_ages))}


def last_age(draw):
    hazard = laws.Constant(draw(0.005, 0.03))
    return {"hazard": hazard, "last_age": draw.knob("last_age", *draw.last_ages)}


def typed_end(draw):
    end, scale = draw.named("w", 30, 44), draw(40, 90)
    forms = [
        f"Piecewise((exp(-a/({scale})), a < {end}), (0, True))",
        f"Max(0, 1 - a/{end})^{draw.randint(1, 3)}",
        f"Max(0, 1 - (a/{end})^2)",
    ]
    return {"survival": draw.choice(forms)}


def irrational_end(draw):
    return {"survival": f"Max(0, 1 - a^2/{draw.named('w', 900, 1900)})"}


def end_just_before_beta(draw):
    """Survival reaches 0 less than a year before the last fertile age that is given."""
    return {"survival": f"Max(0, 1 - a/({draw.named('w', 45.2, 45.9)}))"}


def growing_support(draw):
    """Valid for a share of 0 or more. Any more gives survivors at ages that had none."""
    share, end = draw.named("share", 0, 0), draw(30, 44)
    frail = draw.choice([f"Max(0, 1 - a/({end}))", f"Piecewise((1, a < {end}), (0, True))"])
    survival = f"(1 - {share})*{frail} + {share}*exp(-a/({draw(40, 90)}))"
    return {"survival": survival, "last_age": draw(70, 100)}


def sudden_loss(draw):
    age, left = draw.named("w", 23, 44), draw(0.4, 0.9)
    survival = f"exp(-a/({draw(50, 90)}))*Piecewise((1, a < {age}), ({left}, True))"
    return {"survival": survival, "last_age": draw(70, 100)}


def changing_hazard(draw):
    age = draw.named("w", 23, 44)
    rise = draw.choice([f"Heaviside(a - {age})", f"Max(0, a - {age})/10", f"Abs(a - {age})/30"])
    return {"hazard": f"{draw(0.002, 0.01)} + {draw(0.02, 0.05)}*{rise}", "last_age": draw(70, 100)}


def senescence(draw):
    level, slope = draw(2e-5, 9e-5), draw.either("slope", "s", 0.08, 0.11)
    hazards = [laws.Gompertz(level, slope), laws.Makeham(draw(0.0005, 0.003), level, slope)]
    return {"hazard": draw.choice(hazards)}


def typed_plateau(draw):
    rising = f"{draw(1e-5, 5e-5)}*exp({draw.named('s', 0.08, 0.11)}*a)"
    return {"hazard": f"{rising}/(1 + {rising})"}


# Fertility


def bounded_law(draw):
    start = draw.either("fertility.start", "k", 12, 20)
    end = draw.knob("fertility.end", 46, 52)
    return {"fertility": draw.choice([laws.Uniform, laws.Brass])(start, end, **draw.height())}


def normal(draw):
    mean = draw.knob("fertility.mean", 24, 30)
    return {"fertility": laws.Normal(mean, draw(4, 7), **draw.height())}


def hadwiger(draw):
    mean = draw.knob("fertility.mean", 24, 30)
    return {"fertility": laws.Hadwiger(mean, draw(3, 4), **draw.height())}


def endless_law(draw):
    return draw.choice([normal, hadwiger])(draw)


def late_start(draw):
    start = draw.either("fertility.start", "k", 12, 20)
    shape = draw.choice([2, 3, Fraction(5, 2)])
    return {"fertility": laws.Gamma(start, shape, draw(2, 4), **draw.height())}


def law_between_given_ages(draw):
    draw.last_ages = (53, 70)
    law = laws.Gamma(15, 3, draw.knob("fertility.scale", 2, 4), total=draw(1.5, 3))
    return {"fertility": law, "fertile_ages": (15, draw.knob("beta", 46, 46.1))}


def _typed(draw, formula):
    draw.last_ages = (53, 70)  # A last age may cut a law short, but not ages that were given.
    ages = (draw.knob("alpha", 12, 16), draw.knob("beta", 46, 52))
    return {"fertility": formula, "fertile_ages": ages}


def step_or_kink(draw):
    age = draw.named("k", 17, 29)
    forms = [f"Piecewise((1, a < {age}), (2, True))", f"Min(a/{age}, 1)", f"Abs(a - {age})/9"]
    forms += [f"Piecewise((1, {draw.randint(1, 4)}/(a - {age}) > {x}), (2, True))" for x in (0, 1)]
    return _typed(draw, f"{draw(0.1, 0.2)}*{draw.choice(forms)}")


def power_of_max(draw):
    power = draw.choice(["1/2", "1/3", "3/2", "2", "log(2)", "sqrt(2)"])
    return _typed(draw, f"{draw(0.05, 0.1)}*Max(0, a - {draw.named('k', 17, 22)})^({power})")


ENDING = (de_moivre, last_age, typed_end, growing_support)
MORTALITY = (*ENDING, sudden_loss, changing_hazard, senescence, typed_plateau)
FERTILITY = (bounded_law, step_or_kink, endless_law, power_of_max, late_start)


class Case:
    """A random model, which can be built again with one of its numbers moved.

    Any 40 consecutive seeds pair every kind of mortality with every kind of fertility.
    """

    def __init__(self, seed, mortality=MORTALITY, fertility=FERTILITY):
        self.seed = seed
        self.mortality, self.fertility = in_turn(mortality, seed), in_turn(fertility, seed)
        self.arguments, draw = self._drawn({})
        self.knobs = draw.values
        self.at_replacement = draw.random() < 0.25
        self.has_population = "population" in self.arguments

    def _drawn(self, steps):
        draw = Knobs(self.seed, steps)
        arguments = self.fertility(draw) | self.mortality(draw)
        # A typed survival may reach 0 where women are still alive, and the momentum under a typed
        # plateau can take minutes if fertility has no last age.
        if "hazard" in arguments and self.mortality is not typed_plateau:
            arguments["population"] = f"exp(-a/{draw.randint(20, 40)})"
        return arguments | {"parameters": draw.parameters}, draw

    def model(self, digits, steps=None, **changes):
        model = Model(**self._drawn(steps or {})[0] | changes, digits=digits)
        return model.at_replacement() if self.at_replacement else model

    def __str__(self):
        return f"Model(**{self.arguments})" + ".at_replacement()" * self.at_replacement


def endless_case(seed):
    """Fertility has no last age, and the hazard rises without bound."""
    return Case(seed, [senescence], [hadwiger, normal, late_start])


def cut_law_case(seed):
    """A law is held at a total, and survival ends inside the fertile ages."""
    return Case(seed, [irrational_end, end_just_before_beta], [law_between_given_ages])


def quantity(model, name):
    """A number of the model or of its momentum."""
    return getattr(model if hasattr(type(model), name) else model.momentum(), name)
