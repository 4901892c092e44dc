"""Groups of risks, as plain data."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from riskbounds._support.types import Ints
from riskbounds._verify.record import Record, require


class Partition(Record, kind="partition"):
    """`members` has the risks' positions, group after group, and `sizes` says how many each has."""

    labels: tuple[Hashable, ...]
    sizes: Ints
    members: Ints

    @classmethod
    def of(cls, groups: Sequence[tuple[Hashable, Sequence[int]]]) -> Self:
        labels, lists = zip(*groups, strict=True)
        sizes, members = [len(each) for each in lists], [k for each in lists for k in each]
        return cls(labels, np.array(sizes, np.int64), np.array(members, np.int64))

    def groups(self, d: int) -> list[list[int]]:
        shaped = self.sizes.shape == (len(self.labels),) and self.members.shape == (d,)
        sized = shaped and ((self.sizes > 0) & (self.sizes <= d)).all() and self.sizes.sum() == d
        require(
            sized and (np.sort(self.members) == range(d)).all(), "its groups are not these risks'"
        )
        members = self.members.tolist()
        return [members[a:b] for a, b in pairwise([0, *self.sizes.cumsum().tolist()])]
