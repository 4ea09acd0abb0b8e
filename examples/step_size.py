"""How much does the step size matter? The stochastic Polyak step, and a real data set.

The data come with scikit-learn. For a file of your own, a config can name `logistic` directly.
"""

import tempfile
from functools import cache

from sklearn.datasets import load_breast_cancer

import plgd


@cache
def breast_cancer():
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        load_breast_cancer(as_frame=True).frame.to_csv(file.name, index=False)
        return plgd.make_problem("logistic", data=file.name, label="target", scale=True, l2=1e-3)


def polyak(oracle, x, rng, rows, step=0.1, batch=16):
    """SPSmax (Loizou, Vaswani, Laradji and Lacoste-Julien, 2021), limited to `step`."""
    while True:
        f, g = oracle.value_and_gradient(x, rows=rng.choice(rows, batch, replace=False))
        x = x - min(f / (g @ g), step) * g  # 0 stands in for the batch's least loss.
        yield x
