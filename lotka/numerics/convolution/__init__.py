"""Convolution equations, solved with piecewise polynomials and proven bounds.

`piecewise` holds the polynomials, `majorants` the bounds on their errors, and `enclosures` the two
together. `stand_ins` makes an enclosure from an expression; `convolving` convolves exactly;
`volterra` solves f = g + K∗f by steps; `transform` gives a Laplace transform, and `complex_roots`
finds where that equals 1.
Everything here must run inside `precision.working`.
"""
