"""The stable theory of a model in which at least one schedule is an age-grouped table."""
