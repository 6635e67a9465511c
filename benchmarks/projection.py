"""The renewal equation and the complex roots, from a fresh model each time.

Run `python benchmarks/projection.py`, or call `measure()`.
"""

import time

import lotka


def projection(name="siler-brass", digits=30, years=300):
    """Births and population at the end, each with all its digits."""
    path = lotka.Model.example(name, digits=digits).project()
    values = path.births(years), path.population(years)
    if any(value.digits < digits for value in values):
        raise AssertionError(f"{name} has fewer than {digits} digits: {values}")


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
        seconds = (best(work, name=model, digits=precision) for work in (projection, roots))
        print(
            "{} at {} digits: 300 years {:.2f} s, 3 roots {:.2f} s".format(
                model, precision, *seconds
            )
        )
