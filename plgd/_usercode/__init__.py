"""Turns a function in a user's file into an ordinary problem, noise model or solver.

`parts.UserDefined` is the boundary. It loads the file with `modules`, and wraps the function in the
adapter of `problem`, `noise` or `solver`. `plgd._workers` then gives each run a process of its own,
where `heartbeat` shows that it is alive.
"""
