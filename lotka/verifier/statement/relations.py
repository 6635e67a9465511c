"""Sets of signs. A relation says which signs its left side less its right side may have."""

Signs = frozenset[int]

POSITIVE, NEGATIVE, NOUGHT = frozenset([1]), frozenset([-1]), frozenset([0])
NONNEGATIVE, NONPOSITIVE, NONZERO = POSITIVE | NOUGHT, NEGATIVE | NOUGHT, POSITIVE | NEGATIVE
ANY = NONZERO | NOUGHT

RELATIONS = {
    "==": NOUGHT,
    "!=": NONZERO,
    ">": POSITIVE,
    ">=": NONNEGATIVE,
    "<": NEGATIVE,
    "<=": NONPOSITIVE,
}
OPERATORS = {signs: operator for operator, signs in RELATIONS.items()}
