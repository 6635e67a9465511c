"""The standard laws of mortality and fertility, with numeric or symbolic parameters.

A model takes them in place of formulas, as in
`Model(hazard=Gompertz(3e-5, 0.1), fertility=Brass(15, 50, R0=1.2))`,
and each can be fitted to a table, as in `Gompertz.fit(table)`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
