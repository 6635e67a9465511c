"""Derivations: chains of expressions in which every link is checked."""

from lotka.verifier.chains.chain import Derivation
from lotka.verifier.chains.link import Link

__all__ = ["Derivation", "Link"]
