"""Runs the CUDA backend's real source text and real Python code on the host. It is not a GPU, and times nothing."""
