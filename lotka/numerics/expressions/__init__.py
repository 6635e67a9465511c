"""Expression trees, the functions that they may call, and their values on balls."""
