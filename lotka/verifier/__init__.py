"""The verifier: proves a claim for all schedules, or refutes it on one model.

hypotheses   how assumptions are read
variation    what is held fixed when a parameter varies
normaliser   an expression's normal form
setting      the standing assumptions and the user's, as facts and values
series       the order of an approximation's error
proof        the search for a proof, case by case
examples     concrete cases that meet the hypotheses
refutation   the search for a counterexample
wording      steps, conditions and residues in the papers' names
judgement    `verify`, which gives a `Verdict`
"""

from lotka.verifier.judgement import verify
from lotka.verifier.verdict import Verdict

__all__ = ["Verdict", "verify"]
