"""Executes runs in a process of their own, so that a crash or a hang costs one run and no more.

In the job's process, `dispatch` chooses where a spec runs, and `worker` starts and supervises the
other process. In that process, `serve` answers the job's requests.
"""
