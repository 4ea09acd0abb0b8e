"""Typed descriptions of what a config asks for: each run's spec, and the analysis options."""
