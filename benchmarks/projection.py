"""The renewal equation, its complex roots and kin, from a fresh model each time.

Run `python benchmarks/projection.py`, or call `measure()`.
"""

import time

import lotka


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
