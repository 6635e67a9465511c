"""What is proved of a function on a range: its branches, signs, zeros and growth."""
