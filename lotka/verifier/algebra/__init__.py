"""A normal form for expressions with integrals of arbitrary functions.

Two expressions with one normal form are equal. The converse may fail, so a difference proves
nothing.
"""
