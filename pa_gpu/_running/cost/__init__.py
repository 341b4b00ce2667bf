"""Estimates what the grids would cost by counting coarse cells. `_planning/estimate.py` goes by shapes alone."""
