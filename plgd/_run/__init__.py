"""Builds one run from a spec and a seed, executes it and records it.

`runner.Runner` is the way in. `builder` assembles a run from a `setting`, its `oracles`, a solver
and a `recorder`, and `outcome` turns the finished run into the records of `plgd._store`.
"""
