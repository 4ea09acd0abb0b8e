"""How the report speaks of the cost that a study ranks by."""

from dataclasses import dataclass

from plgd._report.names import in_print
from plgd._spec.analysis_options import CALLS, STEPS
from plgd._store.plots import AT_A_COST

_QUANTITIES = {
    "gap": "f − f*",
    "grad_norm": "true ‖∇f‖",
    "L": "estimate of L",
    "delta": "estimate of Δ",
    "x_error": "‖x − x*‖",
    "distance": "‖x − x₀‖",
}
_OUTCOMES = {
    "gap": "final f − f*",
    "f": "final f",
    "grad_norm": "final ‖∇f‖",
    "grad_over_delta": "final ‖∇f‖/Δ",
    "diverged": "share that diverged",
    "time_ms": "time, ms",
}


@dataclass(frozen=True)
class CostWords:
    name: str
    source: str = ""  # It is "self-reported" or "partly self-reported" if solvers charge it.

    @property
    def _is_plural(self) -> bool:
        return self.name.endswith("s")

    @property
    def noun(self) -> str:
        """It is "bits" for `bits`, and "inner cost" for `inner`."""
        return self.name if self._is_plural else f"{self.name} cost"

    @property
    def heading(self) -> str:
        return self.noun[0].upper() + self.noun[1:]

    @property
    def least(self) -> str:
        return f"the {'fewest' if self._is_plural else 'least'} {self.with_source}"

    @property
    def less(self) -> str:
        return f"{'fewer' if self._is_plural else 'less'} {self.noun}"

    @property
    def with_source(self) -> str:
        return f"{self.source} {self.noun}".strip()

    @property
    def axis_label(self) -> str:
        return "oracle calls" if self.name == CALLS else self.with_source

    @property
    def profile_axes(self) -> dict[str, str]:
        """The label of each profile's x axis. Only calls are also counted in units of n + 1."""
        labels = {"performance": f"{self.noun} over the best solver's", "data": self.with_source}
        return labels | ({"data_per_dimension": "calls / (n + 1)"} if self.name == CALLS else {})

    def amount(self, value: float) -> str:
        if self.name in (CALLS, STEPS) or 100 <= value < 1e6:
            return f"{value:,.0f}"
        return in_print(f"{value:.2e}" if value >= 1e6 else f"{value:.3g}")


def quantity_label(name: str) -> str:
    return _QUANTITIES.get(name, name)


def outcome_label(name: str) -> str:
    if at := AT_A_COST.fullmatch(name):
        return f"{quantity_label(at['column'])} at {at['amount']} {at['cost']}"
    cost, to, target = name.rpartition("_to_")
    is_target = to and target[:1].isdigit()
    return f"{cost} to τ = {in_print(target)}" if is_target else _OUTCOMES.get(name, name)
