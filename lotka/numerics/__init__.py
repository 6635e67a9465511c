"""Proven numerics on balls. Nothing here knows demography, and nothing else imports FLINT."""
