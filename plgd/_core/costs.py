"""Costs other than calls, such as inner iterations or bits, which a run is charged by name."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from plgd._core.answers import as_value
from plgd._core.budget import UNLIMITED, USUAL_STEPS, Budget
from plgd._core.errors import InputError
from plgd._core.limits import MAX_COSTS
from plgd._core.signatures import signature_of
from plgd._core.status import RUNNING, Status

Charge = Callable[..., None]
Costs = dict[str, float]
_ROUNDING = 1e-9  # Ten charges of 0.1 must use up a budget of 1, and not exceed it.


def no_charge(*unnamed: Any, **amounts: Any) -> None:
    """Stands in for `charge` in the calls that only measure a run."""


def takes_charge(function: Callable[..., Any]) -> bool:
    """Return whether it has a parameter `charge`, other than one with a default of the user's."""
    try:
        found = signature_of(function).parameters.get("charge")
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        return False
    return found is not None and (found.default is found.empty or found.default is no_charge)


def with_charge(function: Callable[..., Any], charge: Charge) -> Callable[..., Any]:
    return partial(function, charge=charge) if takes_charge(function) else function


def difference(later: Costs, earlier: Costs) -> Costs:
    return {name: total - earlier.get(name, 0.0) for name, total in later.items()}


@dataclass(kw_only=True)
class CostBudget(Budget):
    """The budget of every run that is not compiled. It also adds up the costs."""

    limited_cost: str = ""
    max_cost: float = math.inf
    check_name: Callable[[str], None] = lambda name: None
    # A charge replaces this dict and never changes it, so whoever holds it keeps the old totals.
    costs: Costs = field(default_factory=dict)
    self_reported: set[str] = field(default_factory=set)
    charged_for_values: set[str] = field(default_factory=set)
    _already_paid: Costs | None = None  # It is set during `sharing`.
    # If this is set, `USUAL_STEPS` steps in a row that spend none of the budget end the run.
    ends_if_idle: bool = False
    _spent: float = math.nan

    def resume(self) -> None:
        """It is called after each step."""
        if self.ends_if_idle:
            calls = (self.f_evals + self.grad_evals) * (self.max_calls < UNLIMITED)
            if (spent := calls + self.costs.get(self.limited_cost, 0.0)) != self._spent:
                self._spent, self.max_steps = spent, max(self.steps, 0) + USUAL_STEPS
        super().resume()

    @contextmanager
    def sharing(self, since: Costs) -> Iterator[None]:
        """Let the charges made since those totals also pay for the next call, as far as they go."""
        self._already_paid = difference(self.costs, since)
        try:
            yield
        finally:
            self._already_paid = None

    def charge(self, /, *unnamed: Any, **amounts: Any) -> None:
        if unnamed:
            raise InputError("a charge needs the name of its cost, as in charge(inner=17)")
        totals = dict(self.costs)
        for name, given in amounts.items():
            if name not in totals:
                self.check_name(name)
                if len(totals) == MAX_COSTS:
                    raise InputError(f"a run may be charged at most {MAX_COSTS} different costs")
            amount = _checked_amount(name, given)
            if self._already_paid and (paid := min(amount, self._already_paid.get(name, 0.0))):
                self._already_paid[name], amount = self._already_paid[name] - paid, amount - paid
            totals[name] = totals.get(name, 0.0) + amount
        self.costs = totals
        # The point that this pays for is not accepted, so no result costs more than the budget.
        if totals.get(self.limited_cost, 0.0) > self.max_cost * (1 + _ROUNDING):
            self.close(Status.MAX_COST)

    def allows_call(self) -> bool:
        is_spent = self.costs.get(self.limited_cost, 0.0) >= self.max_cost * (1 - _ROUNDING)
        if is_spent and self._already_paid is None:
            self.close(Status.MAX_COST)
        return super().allows_call()

    def allows_prox(self) -> bool:
        """A prox is no oracle call, so a solver may still finish its step after its last call."""
        if self.elapsed() >= self.max_seconds:
            self.close(Status.MAX_SECONDS)
        return self.status == RUNNING


def _checked_amount(name: str, given: Any) -> float:
    try:
        amount = math.nan if isinstance(given, str) else as_value(given)
    except InputError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise InputError(
            f"the charge {name}={given!r:.60} must be a finite number, and not negative"
        )
    return amount
