"""The description of a run: which problem, noise model and solver, with which budgets."""
