"""Formulas as text or SymPy, read without running them."""
