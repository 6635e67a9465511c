"""A normal form for expressions with integrals of arbitrary functions.

Two expressions with one normal form are equal. The converse may fail, so a difference proves
nothing. The search works on the same terms as the checker, but with none of its care.
"""
