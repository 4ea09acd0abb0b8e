"""Import this before NumPy: it holds BLAS to one thread, as in the pipeline's jobs."""

import os

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"
