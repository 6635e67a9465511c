import pytest

from lotka.notation.bridge import as_tree
from lotka.notation.scopes import free_names


@pytest.fixture
def used():
    """Those of some values that an expression uses, since `evaluate` refuses any other."""

    def used(expression, **values):
        return {name: values[name] for name in free_names(as_tree(expression)) if name in values}

    return used
