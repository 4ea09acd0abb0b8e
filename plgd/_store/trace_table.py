"""traces.csv has a row for each trace. Planning writes it, and so must not wait for pandas."""

import csv
import io
import json
from collections.abc import Mapping, Sequence

from plgd._store.formats import FORMAT_VERSION
from plgd._store.parameters import Parameters
from plgd._store.plan import Plan
from plgd._store.tables import CSV_MARKS, as_text, run_columns

TRACE_TABLE = "traces.csv"
_NAMING_COLUMNS = ("problem", "mu", "m", "noise", "delta", "solver", "setting")


def trace_table(plan: Plan, seeds: Mapping[str, Sequence[int]]) -> str:
    """`seeds` are by trace. The parameters' columns are named as in runs.csv."""
    parameters, text = Parameters(plan.cells), io.StringIO()
    further = parameters.further_columns({*run_columns([]), *CSV_MARKS, "seeds", "path"})
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*_NAMING_COLUMNS, *further, "seeds", "path", "format_version"])
    for index, cell in enumerate(plan.cells):
        values = list(map(cell.columns().get, _NAMING_COLUMNS))
        values += [parameters.values[key][index] for key in further.values()]
        for path in cell.traces:
            row = [*map(as_text, values), json.dumps(list(seeds[path])), path, FORMAT_VERSION]
            writer.writerow(row)
    return text.getvalue()
