"""One run: a problem, a noise model, a solver and a seed, timed and traced."""
