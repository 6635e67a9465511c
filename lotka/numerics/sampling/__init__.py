"""Functions that can only be sampled, so that whatever follows from them is an estimate."""
