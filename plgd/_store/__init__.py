"""Every stored format: its typed records, its columns, and how earlier versions are read.

| module     | stores                                                               |
|------------|----------------------------------------------------------------------|
| `trace`    | a batch of runs: the steps of `columns`, and a footer of `records`   |
| `journal`  | the finished runs of a batch whose trace is not yet written          |
| `paths`    | where a trace's journal and its previous version are                 |
| `plan`     | study.json, the list of a study's cells and traces                   |
| `measured` | times.json and references.json, which are made after all the traces  |
| `results`  | the results and verdicts of the analysis, under aggregates/          |
| `written`  | which files the latest report wrote                                  |
| `tables`   | the columns of runs.csv, and how any CSV file is written             |
"""
