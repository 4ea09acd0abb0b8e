"""What a result was made from, and whether any of that has changed since.

A result depends on plgd's own `code`, on installed `packages`, on the user's `sources` and on other
`files`. In a worker `audit` logs each `access` to one, and the job's `watcher` follows that log.
`origin` combines them for a trace. They are stored inside it, so a copied folder is judged too.
"""
