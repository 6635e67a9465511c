"""Integrals within integrals, reduced to functions of one variable."""
