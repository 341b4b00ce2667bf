"""The expression graph, its operations and derivatives, and the tape that runs it."""
