"""Exact numbers and balls, the working precision, and the budget of work."""
