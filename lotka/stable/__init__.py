"""One model's schedules, checked, and the stable theory that follows from them."""
