"""Exact polynomials, on FLINT: the terms in which certificates are written and checked."""
