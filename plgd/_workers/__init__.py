"""Gives each run of a user's code a process of its own, which no other run has touched.

In the job's process, `dispatch` chooses where a spec runs, and `worker` starts, forks and
supervises the other processes. In those, `serve` answers the job's requests.
"""
