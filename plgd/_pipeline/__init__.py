"""Connects a study to Snakemake: which jobs there are, which are due, and what each one runs.

When Snakemake starts, `rules` asks the `planner` to expand the config. The planner writes a
`snapshot` of the study and a manifest for each job (`manifests`) into the study's state folder,
which is under .snakemake/plgd. Each rule then runs one module of `steps`.
"""
