"""The statement: one explicit theorem, which the search, the check and the printout all use."""
