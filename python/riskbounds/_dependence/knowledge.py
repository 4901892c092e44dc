"""The protocol of `given=`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from riskbounds._input.tables import Risks
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Ints, Names
from riskbounds._verify.problem import Constraint, Statement


class Knowledge(ABC):
    """Something that is known of the dependence, to pass as `given=`.

    The kinds are `Trusted`, `Factor`, `Groups`, `Independent`, `Pairs` and `VarianceCap`.

    Examples
    --------
    >>> import riskbounds as rb
    >>> isinstance(rb.Independent([["fire"], ["storm"]]), rb.Knowledge)
    True
    """

    @abstractmethod
    def _statement(self, risks: Risks, portfolio: Portfolio) -> Statement:
        """As plain data, matched to the marginals: as they were passed, and as laws."""

    @quietly
    def _applied(self, risks: Risks, portfolio: Portfolio) -> Constraint:
        statement = self._statement(risks, portfolio)
        constraint = statement.applied(risks, portfolio)
        constraint.statement = statement  # which is what a saved proof holds
        return constraint

    def _of_rows(self, rows: Ints, risks: Risks | None) -> "Knowledge":
        """The same for a table made of these rows. `risks` has the labels to match first.

        A kind that holds anything for each row must override this.
        """
        return self

    def _summed(self, names: Names, levels: Names) -> list[list[int]] | None:
        """The positions of groups of a table's risks, if all that this says is to add each up."""
        return None

    @property
    def _tail_mass(self) -> float:
        """The top of each risk that this is sure to read, whatever the measure."""
        return 0.0

    @property
    def _pieces(self) -> Sequence["Knowledge"]:
        """As the user listed them."""
        return [self]


Given = Knowledge | Sequence[Knowledge] | None
