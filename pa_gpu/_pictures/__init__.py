"""Pictures of solutions and of wiring diagrams."""
