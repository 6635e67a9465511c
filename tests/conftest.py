from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of UN data and published examples, which the project may not carry."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the data and published examples in ../shared")
    return folder
