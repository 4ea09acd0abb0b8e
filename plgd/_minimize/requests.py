"""Passes a method's requests, such as `tol=`, on to the functions given to `minimize`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from plgd._core.errors import InputError
from plgd._core.requests import Requests
from plgd._minimize.user_functions import UserOracle


@dataclass(frozen=True)
class RequestsToFunctions(Requests):
    oracle: UserOracle

    @classmethod
    def of(cls, oracle: UserOracle) -> "RequestsToFunctions":
        return cls(
            {"value": [(oracle.fun, ())], "gradient": [(oracle.jac or oracle.fun, ())]}, oracle
        )

    @contextmanager
    def made(self, solver: str, method: str, keywords: Mapping[str, Any]) -> Iterator[None]:
        """An answer that was kept from one request must not be served for another."""
        self.oracle.forget_answers()
        with super().made(solver, method, keywords):
            yield
        self.oracle.forget_answers()

    def hold(self, solver: str, keyword: str, value: Any) -> None:
        takers = [f for f in (self.oracle.fun, self.oracle.jac) if f and f.takes(keyword)]
        if not takers:
            raise InputError(
                f"inner_tol needs a function with a parameter {keyword}, as in "
                f"jac(x, {keyword}=1e-8), and neither fun nor jac has one"
            )
        if takers[0].request.get(keyword) != value:
            self.oracle.forget_answers()
        for function in takers:
            function.request[keyword] = value
