"""FedAvg against SCAFFOLD (Karimireddy et al., 2020). A step is one round of communication."""

import numpy as np


def fedavg(oracle, x, workers, K=1, step=0.1):
    while True:
        x = np.mean([_local_steps(oracle, x, i, K, step, 0) for i in range(workers)], axis=0)
        yield x


def scaffold(oracle, x, workers, K=1, step=0.1):
    """Each worker corrects its gradient by how it differs from the mean at the last round."""
    controls = np.zeros((workers, x.size))
    while True:
        shifts = controls.mean(axis=0) - controls
        ends = np.array([_local_steps(oracle, x, i, K, step, shifts[i]) for i in range(workers)])
        controls = (x - ends) / (K * step) - shifts
        x = ends.mean(axis=0)
        yield x


def _local_steps(oracle, x, worker, K, step, shift):
    for _ in range(K):
        x = x - step * (oracle.gradient(x, worker=worker) + shift)
    return x
