"""Wiring diagrams, their cluster trees, and the binary steps that a tree becomes. Shapes only."""
