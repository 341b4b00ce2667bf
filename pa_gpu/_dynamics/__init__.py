"""What rates of change add to a problem: conserved totals, stability, bifurcations and places to start from."""
