"""The ordinary questions, put to models of the kinds that papers use.

`python benchmarks/literature.py [ID...]` gives the CPU seconds of each question on each model.
"""

import json
import sys
import time
from pathlib import Path

import lotka

MODELS = {
    model.pop("id"): model
    for model in json.loads(Path(__file__).with_name("models.json").read_text(encoding="utf-8"))
}


def built(name):
    given = dict(MODELS[name])
    if isinstance(law := given["fertility"], dict):
        given["fertility"] = getattr(lotka.laws, law["law"])(*law["args"], **law["keywords"])
    return lotka.Model(**given)


def generations(model, count):
    return float(f"{count * float(model.A_0):.3g}")


def valued(model):
    return [model.reproductive_value(generations(model, k / 8)) for k in range(1, 9)]


def projected(model):
    path, end = model.project(), generations(model, 3)
    return [path.births(end), path.population(end)]


QUESTIONS = {
    "momentum": lambda model: model.momentum().to_dict().values(),
    "v": valued,
    "sensitivities": lambda model: model.sensitivity("k").to_dict().values(),
    "frontier": lambda model: [model.momentum("frontier:0.5").total],
    "projection": projected,
    "transition": lambda model: [model.momentum(f"linear:{generations(model, 2)}").total],
}


def is_certified(value):
    """Whether all the digits are there. A sensitivity of 0 has none, and must be within 1e-15."""
    return value.certified and (value.digits == 15 or abs(value.midpoint) <= value.error < 1e-15)


def timed(name):
    """The CPU seconds of each question, asked in turn of one new model."""
    start, model, times = time.process_time(), built(name), {}
    for question, ask in QUESTIONS.items():
        values = list(ask(model))
        if not values or not all(map(is_certified, values)):
            raise AssertionError(f"{name}: not all is certified for {question}: {values}")
        times[question], start = time.process_time() - start, time.process_time()
    return times


if __name__ == "__main__":
    print(f"{'':18}", *(f"{question:>13}" for question in (*QUESTIONS, "all")))
    for name in sys.argv[1:] or MODELS:
        times = list(timed(name).values())
        print(f"{name:18}", *(f"{span:13.2f}" for span in (*times, sum(times))), flush=True)
