"""Integrals of one variable, with proven error bounds."""
