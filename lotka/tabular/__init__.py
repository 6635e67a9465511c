"""Models in which at least one schedule is an age-grouped table."""

from lotka.tabular.arguments import specification
from lotka.tabular.building import vitals
from lotka.tabular.frames import life_table

__all__ = ["life_table", "specification", "vitals"]
