"""Proven numerics on balls. Outside this package, only the verifier imports FLINT."""
