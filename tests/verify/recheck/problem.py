"""A problem, and the table that says which function rechecks which kind of record, in which role.

role      the function takes a record and a problem, and gives
------    -------------------------------------------------------------------------------------
outer     what the objective is at most
inner     what some joint law attains; couplings need none, but `rows`, or `floors` and `law`
extreme   a law that is beyond every sum in convex order, on the side that the problem seeks
rows      a coupling's `Rows`
floors    a law that the coupling's sum is stochastically above
law       a law below (side -1) or above (+1) the coupling's sum in convex order
given     the knowledge, from the marginals as they were passed
part      whatever the record that holds it needs; so do `least mean` and `excesses` of prices
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

ROLES = defaultdict(dict)


def handles(role, *names):
    def register(function):
        ROLES[role].update(dict.fromkeys(names, function))
        return function

    return register


def kinds():
    return {kind for role in ROLES.values() for kind in role}


@dataclass
class Log:
    """The kinds that were rechecked; and whether the file may rightly claim a little less."""

    kinds: set = field(default_factory=set)
    rough: bool = False


class Knowledge:
    vacuous = False

    @property
    def holding(self):
        """What a theorem may rest on."""
        return [self]

    def negated(self):
        return self

    def check(self, record, problem):
        """Asserts that the joint law of an inner certificate obeys this."""
        raise NotImplementedError


@dataclass(frozen=True)
class Problem:
    """`risks` are those whose sum the objective speaks of, and so may be the negated ones."""

    objective: object
    risks: list
    given: Knowledge | None = None
    log: Log = field(default_factory=Log)

    def negated(self):
        risks = [risk.negated() for risk in self.risks]
        return replace(self, risks=risks, given=self.given and self.given.negated())

    def opposite(self):
        problem = self.negated() if self.objective.negates else self
        return problem.of(self.objective.opposite())

    def of(self, objective):
        return replace(self, objective=objective)

    def on(self, risks):
        return replace(self, risks=risks, given=None)

    def known(self, kind):
        found = (
            [each for each in self.given.holding if isinstance(each, kind)] if self.given else []
        )
        assert found
        return found[0]

    @property
    def mean(self):
        return sum(risk.mean(0.0, 1.0) for risk in self.risks)

    @property
    def atomic(self):
        return all(risk.atomic for risk in self.risks)

    @property
    def lacks_a_mean(self):
        """The plainest missing moment: a loss has no mean, and no gain is there to cancel it."""
        heavy = any(risk.family and risk.frozen.mean() == np.inf for risk in self.risks)
        return heavy and all(risk.least > -np.inf for risk in self.risks)

    def whole(self, quantile, side):
        """A sum of whole numbers has whole quantiles, so an end moves down (-1) or up to one."""
        if not all(risk.whole for risk in self.risks):
            return quantile
        return side * np.ceil(side * quantile - 1e-11)

    def run(self, role, record, *more):
        assert record["kind"] in ROLES[role], f"{record['kind']} has no role {role}"
        self.log.kinds.add(record["kind"])
        return ROLES[role][record["kind"]](record, self, *more)

    def part(self, kind, record, *more):
        assert record["kind"] == kind
        return self.run("part", record, *more)

    def outer(self, record):
        if record["kind"] in ROLES["outer"]:
            return float(self.run("outer", record))
        return float(self.objective.of(*self.run("extreme", record)))

    def inner(self, record):
        # These two name no joint law, and hold for every one.
        if self.given and not self.given.vacuous and record["kind"] not in ("trivial", "opposite"):
            self.given.check(record, self)
        return float(
            self.run("inner", record) if record["kind"] in ROLES["inner"] else self.attained(record)
        )

    def attained(self, coupling):
        if hasattr(self.objective, "sign"):
            if self.lacks_a_mean:
                self.run("rows", coupling)
                return self.objective.sign * np.inf
            return self.objective.of(*self.run("law", coupling, -self.objective.sign))
        return self.objective.of(*self.run("floors", coupling))
