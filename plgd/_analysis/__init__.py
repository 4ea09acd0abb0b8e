"""Turns traces into results, and results into verdicts. Nothing is decided anywhere else.

`results` reads the traces, and makes the tables of runs and of cells with the help of:

| module    | finds                                                    |
|-----------|----------------------------------------------------------|
| `optimum` | each problem's f*                                        |
| `runs`    | each run's row, with the calls that it took to a target  |
| `stops`   | whether a stop kept its solver's promise                 |
| `times`   | times and their errors, from the timing samples          |
| `summary` | each cell's row                                          |

`verdicts` then compares the solvers, on the runs that `cases` chooses: one setting at a time in
`by_setting` and `by_ending`, and over the whole study in `ranking` and `profiles`. `headline`
answers the study's question. `paired` says which of two is clearly ahead, and `best_solver` which
of several is best. `plots` gives the numbers of any figure and `entries` those of any table, from
the `outcomes` or the `curves`, in the places that `arrangement` gives. `change` and `merge` work on
several studies.
"""
