"""Derivations: chains of expressions in which every link is checked."""

from lotka.derivation.chain import Derivation, Link

__all__ = ["Derivation", "Link"]
