"""From a problem and options to a job on a grid, and from the job to a plan."""
