"""Formal demography in continuous age, with proven digits and verified identities."""

import lazy_loader

from lotka import _moved

__version__ = "0.1.0"

# The public names are listed in __init__.pyi. Each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_moved.install()
