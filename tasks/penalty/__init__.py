"""A penalty as a value, and the rule that calls its QUBO exact."""
