"""The renewal equation, its complex roots and kin, from a fresh model each time.

Run `python benchmarks/projection.py`, or call `measure()`.
"""

import time
from math import exp
from pathlib import Path

import lotka


def tables(count):
    """The ages, and then the values, of made-up tables of deaths, births and women."""
    ages = [100 * k / count for k in range(count)]
    fertile = [age for age in ages if 15 <= age <= 50]
    values = (
        [round(0.001 + 3e-5 * exp(age / 10), 8) for age in ages],
        [round((age - 15) * (50 - age) ** 2 / 60000, 8) for age in fertile[:-1]],
        [round(1000 * exp(-age / 30), 3) for age in ages],
    )
    return (ages, fertile, ages), values


def table_model(ages, values, digits=15):
    kinds = "mx", "daughters", "population"
    given = [lotka.Table(*parts) for parts in zip(ages, values, kinds, strict=True)]
    return lotka.Model.from_tables(*given, digits=digits)


def table_projection(count):
    """Births and population after a century, from a table of so many groups."""
    path = table_model(*tables(count)).project()
    check(f"A table of {count} groups", [path.births(100), path.population(100)], 15)


def table_roots(count):
    found = table_model(*tables(count)).roots(3)
    check(f"A table of {count} groups", [found[2].real, found[2].imag], 15)


def peak_megabytes():
    """The most memory that this process has held. Unlike `getrusage`, it omits the parent's."""
    lines = Path("/proc/self/status").read_text(encoding="utf-8").splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1000


def cost_of_table(count):
    """For a new process: a projection's CPU seconds, its peak memory, and how far that rose."""
    table_projection(20)
    before = peak_megabytes()
    return best(table_projection, 1, count=count), peak_megabytes(), peak_megabytes() - before


def projection(name="siler-brass", digits=30, years=300):
    """Births and population at the end, each with all its digits."""
    path = lotka.Model.example(name, digits=digits).project()
    values = path.births(years), path.population(years)
    check(name, values, digits)


def transition(name="siler-brass", digits=15):
    """Momentum under a linear transition of two generations, which needs the renewal equation."""
    model = lotka.Model.example(name, digits=digits)
    check(name, [model.momentum(f"linear:{2 * float(model.A_0):.2g}").total], digits)


def kin(name="siler-brass", digits=15, age=40):
    """All twelve kinds, living and ever born."""
    found = lotka.Model.example(name, digits=digits).kin(age)
    check(
        name, [value for value in (*found.living.values(), *found.born.values()) if value], digits
    )


def check(name, values, digits):
    """Speed counts only if every digit is there, and proven."""
    if any(value.digits < digits or not value.certified for value in values):
        raise AssertionError(f"{name} has fewer than {digits} certified digits: {values}")


def roots(name="siler-brass", digits=30, count=3):
    """The leading roots, counted and enclosed."""
    found = lotka.Model.example(name, digits=digits).roots(count)
    if len(found) < count or not all(root.real.certified for root in found):
        raise AssertionError(f"{name} lacks certified roots: {found}")


def best(work, repeats=3, **options):
    """The least CPU seconds."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work(**options)
        times.append(time.process_time() - start)
    return min(times)


def measure(repeats=3):
    """CPU seconds for siler-brass at 30 digits: 300 years of projection, and three roots."""
    return {"projection": best(projection, repeats), "roots": best(roots, repeats)}


if __name__ == "__main__":
    for model, precision in (
        ("siler-brass", 15),
        ("siler-brass", 30),
        ("siler-brass", 50),
        ("spike", 15),
        ("de-moivre-beta", 15),
    ):
        works = {"300 years": projection, "3 roots": roots, "transition": transition, "kin": kin}
        times = (
            f"{label} {best(work, name=model, digits=precision):.2f} s"
            for label, work in works.items()
        )
        print(f"{model} at {precision} digits: {', '.join(times)}")
