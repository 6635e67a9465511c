"""The integral of a sensitivity along the straight path from one model to another.

`route` is the path. `transcribing` turns an expression into the `recipe` of its parts at one point
of it. `averaging` integrates those over the path in closed form, `gauss` by a rule whose error
`path_bounds` bounds, and `unproved_parts` where there is no such bound. `hybrids` builds whole
models between the two, for an expression that has no recipe and for stepwise replacement.
"""
