"""Convolution equations, solved with piecewise polynomials.

`piecewise` holds the functions and `fitting` makes them; `jumps` convolves them exactly;
`volterra` solves f = g + K∗f by steps; `transform` finds where a Laplace transform equals 1.
Everything here must run inside `precision.working`.
"""
