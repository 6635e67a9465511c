"""The checker. A claim is proved only if `checking.check` accepts a certificate for it.

It translates the statement itself, and takes nothing in the certificate on trust. With the prover
it shares only `statement`, `polynomials` and the format in `certificate`. Its modules, each of
which imports only those before it:

    special         the smooth, bounded functions, and intervals around constants
    scope           what is known at a place in a formula, and the signs that follow
    constructors    powers, logarithms and functions, with the signs that they demand
    decay           where a product is zero, and how fast it falls
    existence       that an integral exists, and that a term is continuous
    analysis        substitution, derivatives and integrals
    telescoping     sums over whole numbers
    nearness        derivatives at a point, one-sided limits and orders of smallness
    shapes          the signs of squares, of heights above a tangent, and of their integrals
    interpretation  from the notation to terms
    checking        the steps of a case, and the tree of cases

One rule runs through them all: a term is built only where it is known to have a value.
"""
