"""What a formula means, said once: its syntax, its names, and its forms as LaTeX and SymPy."""
