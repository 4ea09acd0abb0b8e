"""Sizes past which plgd refuses, before it allocates. config/README.md lists them for users."""

from plgd._core.errors import InputError

MAX_DIMENSION = 10_000_000
MAX_MATRIX_ENTRIES = 200_000_000
MAX_DENSE_HESSIAN = 10_000
MAX_NONZEROS = 100_000_000
MAX_DATA_BYTES = 512 << 20
MAX_TRACES = 100_000
MAX_RUNS = 5_000_000
MAX_SEEDS_PER_JOB = 10_000
MAX_SETTINGS_PER_JOB = 10_000
MAX_COSTS = 10
MAX_METRICS = 20
MAX_CONFIG_DEPTH = 8
MAX_CONFIG_VALUES = 100_000
MAX_CONFIG_BYTES = 4 << 20


def check_matrix(rows: int, columns: int) -> None:
    if rows * columns > MAX_MATRIX_ENTRIES:
        raise InputError(
            f"a {rows:,} × {columns:,} matrix is past the limit of {MAX_MATRIX_ENTRIES:,} entries"
        )


def check_nonzeros(count: int) -> None:
    if count > MAX_NONZEROS:
        raise InputError(f"it is past the limit of {MAX_NONZEROS:,} non-zeros")
