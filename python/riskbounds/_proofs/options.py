"""The options that `worst`, `best`, `bounds`, `curve` and `rolling` share."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from riskbounds import _checks
from riskbounds._types import ConvergenceWarning, Seed

Method: TypeAlias = Literal["auto", "rearrangement"]


@dataclass(frozen=True)
class Options:
    rtol: float
    theorems: bool
    seed: int
    workers: int
    memory_limit: float

    @classmethod
    def checked(
        cls, rtol: float, method: Method, rng: Seed, workers: int, memory_limit: float
    ) -> Self:
        return cls(
            _checks.real("rtol", _checks.positive("rtol", rtol), 0, 1),
            _checks.choice("method", method, "auto", "rearrangement") == "auto",
            _checks.seed(rng),
            _checks.workers(workers),
            _checks.memory_limit(memory_limit),
        )

    @property
    def integration(self) -> float:
        """The share of the tolerance that is left to integrals of plain callables."""
        return self.rtol / 5

    def warn_if_limited(self, status: str, what: str) -> None:
        if status == "limit":
            _checks.warn(
                f"The interval for {what} holds, but is wider than rtol={self.rtol:g}: a finer "
                f"grid would exceed memory_limit={self.memory_limit:.3g}. "
                "Raise memory_limit, or rtol.",
                ConvergenceWarning,
            )
