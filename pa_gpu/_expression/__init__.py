"""From text and functions to an expression graph, and from the graph to a tape."""
