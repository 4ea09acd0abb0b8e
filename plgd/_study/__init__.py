"""Turns a config into runs, and groups them into jobs.

`config_file` reads the YAML, and `config` expands it into cells, each of one solver on one setting.
`jobs` splits a cell's seeds into batches, which make one trace each, and groups batches into jobs.
`labels` names the cells, and `resources` estimates what each job needs.
"""
