"""Tools with no physics: compiled loops, vector registers, roots, descents, threads, executors."""
