"""The verifier: proves a claim for all schedules, or refutes it on one model."""

from lotka.verifier.judgement import verify
from lotka.verifier.verdict import Verdict

__all__ = ["Verdict", "verify"]
