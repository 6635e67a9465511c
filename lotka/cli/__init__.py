"""The command line. It reads options and prints; the mathematics is elsewhere."""
