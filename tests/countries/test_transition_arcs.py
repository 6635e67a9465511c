import pickle
from pathlib import Path

import pytest

import lotka
from lotka.countries.arcs import Arc, Arcs
from lotka.un.names import Place

MADE_UP = Path(__file__).parents[1] / "un" / "made_up"


def arc(name, tfr, nonstable):
    years = tuple(range(1955, 1955 + 25 * len(tfr), 25))
    return Arc(Place(name, len(name), "country"), years, tfr, nonstable, nonstable, tfr, tfr)


def test_an_arc_holds_each_years_decomposition():
    found = pickle.loads(pickle.dumps(lotka.arcs(revision=2019, data=MADE_UP, until=2005)))
    korea = found["South Korea"]
    model = lotka.Model.from_country("South Korea", 1980, revision=2019, data=MADE_UP)
    assert ("KOR" in found, korea.place in found, "Atlantis" in found) == (True, True, False)
    assert korea.years == tuple(range(1955, 2006, 5))
    assert korea.to_frame().loc[1980, "nonstable"] == pytest.approx(
        float(model.momentum().nonstable)
    )
    assert found.to_frame().shape == (11 * len(found), 5)


def test_a_transition_is_dated_by_falls_that_last():
    relapse = arc("A", (6, 5, 5.8, 4, 2.4, 2.6, 2), (1, 1.1, 1, 1.2, 1.5, 1.3, 1.1))
    assert (relapse.onset_year, relapse.low_year) == (2030, 2105)
    assert arc("B", (3, 2), (1, 1)).onset_year is None


def test_the_conjecture_can_fail():
    fits = arc("A", (6, 4, 2, 2), (1, 1.2, 1.5, 1.1))
    defies = arc("BB", (6, 4, 2, 2), (1, 0.9, 0.8, 1.4))
    both = Arcs((fits, defies), ())
    rows = {row[0].strip(): row[1] for row in both._report().rows}
    assert rows["seen 25 years after its onset"] == 2
    assert rows["where it has risen since fertility peaked"] == 1
    assert rows["where it has fallen since those 25 years"] == 1
    assert both.profile("low").loc[25, "median"] == pytest.approx(1.25)


def test_nonstable_momentum_rose_in_the_transitions_of_the_un_data(shared):
    found = lotka.arcs(revision=2019, data=shared / "data")
    since_onset, since_low = (found.profile(since)["median"] for since in ("onset", "low"))
    assert since_onset[-10] < 1 < 1.15 < since_onset[25]
    assert since_low[35] < since_low[10]
