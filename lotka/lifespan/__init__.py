"""The length of life: its mean and spread, its quantiles, and the last peak in deaths."""
