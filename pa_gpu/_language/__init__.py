"""From text, Python functions and SymPy to the graph. Arrays and complex numbers become real scalars here."""
