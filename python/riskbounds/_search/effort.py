"""The work that linear programs may take. It is counted in steps, so that results repeat."""

from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket

# A step takes a few nanoseconds. A finer rtol than the default earns more.
_STEPS, _STEPS_ON_REQUEST = 2e8, 1e10


class Effort:
    def __init__(self, bracket: Bracket, programs: int = 1) -> None:
        self._bracket = bracket
        self.total = _STEPS_ON_REQUEST if bracket.problem.rtol < tuning.DEFAULT_RTOL / 2 else _STEPS
        self.left = programs * self.total

    @property
    def spent(self) -> bool:
        return self.left <= 0 or self._bracket.finished

    def give_up(self, *, out_of_memory: bool) -> None:
        self.left = 0
        self._bracket.out_of_memory |= out_of_memory
