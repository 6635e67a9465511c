"""The verifier: proves a claim for all schedules, or refutes it on one model.

Its parts import only those before them: `polynomials`, `statement`, `certificate`, `checker`,
`algebra`, `prover`, `refuter`, `judgement`, `chains` and `manuscripts`. Nothing is imported here,
so that the checker loads without the prover.
"""
