"""The columns of a trace, which has a row for each recorded step. docs/outputs.md describes them.

To add one, append it to `STEP_COLUMNS`, and give it its value in `Recorder.record`, which is in
`plgd/_run/recorder.py`. Traces that were written before still open, and simply lack the column.
"""

from collections import namedtuple
from typing import Any

# A trace starts with the column `seed`, and may end with costs, metrics and a solver's numbers.
STEP_COLUMNS: dict[str, type] = {
    "step": int,  # Step 0 is x₀.
    "f": float,  # The true value.
    "grad_norm": float,  # The true ‖∇f‖.
    "noisy_grad_norm": float,  # ‖g‖ as the solver saw it, or NaN if it reported no gradient.
    "grad_error": float,  # ‖g − ∇f‖.
    "best_grad_norm": float,  # The least true ‖∇f‖ so far.
    "distance": float,  # ‖x − x₀‖.
    "L": float,  # The solver's estimate of L.
    "delta": float,  # The solver's estimate of Δ.
    "f_evals": int,  # The values asked for so far.
    "grad_evals": int,  # The gradients asked for so far.
    "time_ms": float,  # The time on the run's clock.
}
# Each column's position in a row, as in `row[AT.f]`. Compiled code can read a tuple but no dict.
AT: Any = namedtuple("AT", STEP_COLUMNS)(*range(len(STEP_COLUMNS)))

# A point is at the noise floor when its true ‖∇f‖ is within FLOOR_FACTOR·Δ. Where no Δ is set, a
# decrease of ‖∇f‖ to NO_FLOOR_TARGET times its first value counts too.
FLOOR_FACTOR = 3.0
NO_FLOOR_TARGET = 1e-6

# With `keep_x`, a run's last row has its returned point in this column.
RETURNED_X = "returned_x"


def to_find_column(cost: str) -> str:
    """Name the column that has a cost without what was spent at the row's own point."""
    return f"{cost}_to_find"
