"""What a result was made from, and whether any of that has changed since.

A result depends on plgd's own `code`, on installed `packages` and on the user's `files`, which
`watcher` follows during a job. `origin` combines them for a trace. They are stored inside it, so a
copied folder is judged correctly too.
"""
