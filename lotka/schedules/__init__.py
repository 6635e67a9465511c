"""Functions of age: formulas, Python functions, splines and tables."""
