"""Refereeing a manuscript: every displayed equation is found, read and put to the verifier.

`macros`, `tex` and `markup` turn a file into passages, `displays` cuts a display into equations,
`author` learns what the names mean, and `refereeing` gathers the verdicts in a `review`.
"""
