"""Runs a job: plots and products, refinement, slices, the time limit, and Dask."""
