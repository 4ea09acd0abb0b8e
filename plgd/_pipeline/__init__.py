"""Connects a study to Snakemake: which jobs there are, which are due, and what each one runs."""
