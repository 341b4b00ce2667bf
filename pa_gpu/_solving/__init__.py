"""Chooses between the grids and the box search, and joins what they find into one picture."""
