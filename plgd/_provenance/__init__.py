"""What a result was made from, and whether any of that has changed since.

A result depends on plgd's own `code`, on installed `packages` and on the user's `files`. `origin`
combines them for a trace. They are stored inside it, so a copied folder is judged correctly too.
"""
