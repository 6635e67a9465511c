"""The path to the limit: projection, the complex roots, and gradual transitions."""
