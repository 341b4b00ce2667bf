"""Reads problem files and saved solutions, and writes results."""
