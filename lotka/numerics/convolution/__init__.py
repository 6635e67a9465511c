"""Convolution equations, solved with piecewise polynomials.

`piecewise` holds the functions and `stand_ins` makes them; `convolving` convolves them exactly;
`volterra` solves f = g + K∗f by steps; `transform` finds where a Laplace transform equals 1.
Everything here must run inside `precision.working`.
"""
