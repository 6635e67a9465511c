"""Derivatives of integrals whose limits and breakpoints move, and derivatives at a join."""
