"""A variational quantum circuit, whose energy is known only from a number of measurements."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.costs import Charge, no_charge
from plgd._core.parameters import parameter
from plgd._problems.functions import Functions
from plgd._problems.problem import Problem
from plgd._problems.properties import instance_seed_option
from plgd._problems.real.tolerances import sample_size

_QUBITS, _LAYERS, _MOST_SHOTS = 4, 2, 10**15
_BITS = np.arange(2**_QUBITS)[:, None] >> np.arange(_QUBITS) & 1
_SPINS = 1 - 2 * _BITS
_ENTANGLE = (-1.0) ** (_BITS[:, 1:] & _BITS[:, :-1]).sum(1)  # controlled Z between neighbours
_TO_X_BASIS = reduce(np.kron, [np.array([[1, 1], [1, -1]]) / 2**0.5] * _QUBITS)
# The Ising chain −Σ ZᵢZᵢ₊₁ − Σ Xᵢ: each outcome's energy, in the Z basis and in the X basis.
_ENERGIES = -np.array([(_SPINS[:, 1:] * _SPINS[:, :-1]).sum(1), _SPINS.sum(1)])


def _energies(angles: Matrix, shots: int = 0, rng: Any = None) -> Vector:
    """Return each row's energy: exact, or the mean of `shots` measurements in each basis."""
    states = np.zeros((len(angles), 2**_QUBITS))
    states[:, 0] = 1.0
    for gate, halves in enumerate(angles.T[:, :, None] / 2):
        qubit = gate % _QUBITS
        states = states * _ENTANGLE if qubit == 0 else states
        flipped = states[:, np.arange(2**_QUBITS) ^ 1 << qubit]
        states = np.cos(halves) * states - np.sin(halves) * _SPINS[:, qubit] * flipped
    probabilities = np.stack((states, states @ _TO_X_BASIS), axis=1) ** 2
    if shots and np.isfinite(probabilities).all():
        probabilities /= probabilities.sum(2, keepdims=True)
        probabilities = rng.multinomial(shots, probabilities) / shots
    return (probabilities * _ENERGIES).sum((1, 2))


def _gradient(x: Vector, shots: int = 0, rng: Any = None) -> Vector:
    """Return the gradient by the parameter-shift rule, whose only error is shot noise."""
    shifts = np.pi / 2 * np.eye(x.size)
    return (_energies(x + shifts, shots, rng) - _energies(x - shifts, shots, rng)) / 2


@dataclass(kw_only=True)
class Circuit(Functions):
    """A quantum circuit with sampling noise. It has eight angles on four qubits."""

    capabilities = replace(Functions.capabilities, costs=("inner",))

    shots: int = parameter(1000, "measurements behind each value", at_least=1, at_most=_MOST_SHOTS)
    instance_seed: int = instance_seed_option()

    def make(self) -> Problem:
        def shots_for(circuits: int, charge: Charge, tol: float | None) -> int:
            shots = self.shots if tol is None else sample_size(tol, _MOST_SHOTS)
            charge(inner=len(_ENERGIES) * circuits * shots)
            return shots

        def value(x: Vector, rng: Any, charge: Charge = no_charge, tol: float | None = None) -> Any:
            return _energies(x[None], shots_for(1, charge, tol), rng)[0]

        def gradient(
            x: Vector, rng: Any, charge: Charge = no_charge, tol: float | None = None
        ) -> Vector:
            return _gradient(x, shots_for(2 * x.size, charge, tol), rng)

        return Problem(
            lambda x: _energies(x[None])[0],
            lambda x: _gradient(x),
            np.random.default_rng(self.instance_seed).uniform(0, 1, _QUBITS * _LAYERS),
            inexact_fun=value,
            inexact_jac=gradient,
        )
