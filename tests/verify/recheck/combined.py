"""What is known of a table, together with constraints on its groups' sums."""

from dataclasses import dataclass, replace

import numpy as np

from .laws import law_of
from .problem import Knowledge, handles
from .states import States, each_state


@dataclass(frozen=True)
class All(Knowledge):
    each: list

    @property
    def holding(self):
        return self.each

    def negated(self):
        return All([known.negated() for known in self.each])

    def check(self, record, problem):
        for known in self.each:
            if not known.vacuous:
                known.check(record, replace(problem, given=known))


@dataclass(frozen=True)
class Combined(Knowledge):
    """`sums` are the laws of the groups' sums, and `columns` their losses in a table."""

    table: States | None
    sums: list
    columns: list
    others: All

    @property
    def holding(self):
        return [self, self.table]

    @property
    def vacuous(self):
        return all(known.vacuous for known in [self.table, *self.others.each] if known)

    def negated(self):
        table, sums = self.table and self.table.negated(), [law.negated() for law in self.sums]
        return Combined(table, sums, self.columns, self.others.negated())

    def check(self, record, problem):
        if record["kind"] == "on sums":
            if self.table and not self.table.vacuous:
                ((_, risks),) = self.table.states
                assert len(risks) == len(self.sums), "a law of the sums knows nothing of states"
            return
        assert record["kind"] == "mixture"
        masses = [self.table.all_rows] if record["observed"] else self.table.rows
        states = list(zip(each_state(record, problem), masses, strict=True))
        for known in (each for each in self.others.each if not each.vacuous):
            mean = sum(
                p * known.on_rows(self.columns, rows)
                if len(own.risks) == 1
                else p * known.in_state(part, own, problem.mean)
                for (p, own, part), rows in states
            )
            assert known.allows(mean), "the mixture breaks a cap"


@handles("given", "combination")
def combination(record, problem, columns, weights):
    said = record["table"]
    table = said and problem.run("given", said, columns, weights)
    if said and said["groups"]:
        groups = problem.part("partition", said["groups"])
        columns = [np.array(columns, float)[group].sum(axis=0) for group in groups]
    sums = problem.on([law_of(column, weights) for column in columns])
    others = [sums.run("given", each, columns, weights) for each in record["others"]]
    return Combined(table, sums.risks, columns, All(others))


def on_sums(problem):
    known = problem.known(Combined)
    return replace(problem, risks=known.sums, given=known.others)


handles("outer", "on sums")(lambda record, problem: on_sums(problem).outer(record["part"]))
handles("inner", "on sums")(lambda record, problem: on_sums(problem).inner(record["part"]))
