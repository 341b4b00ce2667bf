"""A solution as a set of points: the pixels inside it, its volume, and its true boundary."""
