"""The two ends so far. Every search works to close one of these."""

import math

from riskbounds._evidence.joint_law import JointLaw
from riskbounds._support.progress import Watch
from riskbounds._verify.certificate import End
from riskbounds._verify.tolerance import Tolerance


class Bracket:
    """`sign` is +1 for the worst case, whose inner end is the lower one, and -1 for the best.

    `joint` attains `attained`. `by_theorem` may be a better inner end, for which no law was built.
    """

    def __init__(self, sign: int, outer: End, tolerance: Tolerance, watch: Watch) -> None:
        self.sign, self.outer, self.tolerance, self.watch = sign, outer, tolerance, watch
        self.attained = self.by_theorem = -sign * math.inf
        self.joint: JointLaw | None = None
        # Where only reaching one signed value matters, that closes the bracket, and nothing else.
        self.goal: float | None = None
        self.out_of_memory = self.out_of_time = False

    def attain(self, value: float, joint: JointLaw) -> None:
        if self.joint is None or self.sign * value > self.sign * self.attained:
            self.attained, self.joint = value, joint
            self._show()

    def prove(self, outer: End) -> None:
        if self.sign * outer.value < self.sign * self.outer.value:
            self.outer = outer
            self._show()

    def _show(self) -> None:
        if self.watch.bar is not None:
            scale = self.tolerance.scale(*sorted(self.ends))
            self.watch.show(self.gap / scale if scale else math.inf, self.tolerance.rtol)

    @property
    def inner(self) -> float:
        return self.sign * max(self.sign * self.attained, self.sign * self.by_theorem)

    @property
    def ends(self) -> tuple[float, float]:
        """The lower and the upper end."""
        return (self.inner, self.outer.value) if self.sign > 0 else (self.outer.value, self.inner)

    @property
    def gap(self) -> float:
        return self.sign * (self.outer.value - self.inner)

    @property
    def allowed(self) -> float:
        """The gap that is allowed. Until there is an inner end, it goes by the outer one."""
        ends = self.ends if math.isfinite(self.inner) else (self.outer.value,) * 2
        return self.tolerance(*sorted(ends))

    @property
    def aim(self) -> float:
        """The gap that will be allowed once the inner end is near the outer one."""
        return min(self.allowed, self.tolerance(self.outer.value, self.outer.value) or math.inf)

    @property
    def closed(self) -> bool:
        if self.goal is not None:
            return self.sign * self.inner >= self.goal
        return math.isfinite(self.gap) and self.gap <= self.allowed

    @property
    def finished(self) -> bool:
        """Whether the searches should stop. There is always time for one inner end."""
        if self.closed:
            return True
        self.out_of_time = self.out_of_time or (self.joint is not None and self.watch.expired)
        return self.out_of_time
