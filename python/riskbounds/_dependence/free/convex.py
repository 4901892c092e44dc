"""The worst or the best value of a convex measure."""

import math
from dataclasses import replace

from riskbounds._dependence.free import mixing, partition
from riskbounds._dependence.free.convex_arranger import ConvexArranger
from riskbounds._dependence.free.events import EventSearch
from riskbounds._dependence.free.grids import Refinement
from riskbounds._evidence import joint_law as joint
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals.levels import EVERY_LEVEL, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._measures.expectations import Entropic
from riskbounds._search import tuning
from riskbounds._verify import comonotonic, countermonotonic, entropic, infinite, least_sum
from riskbounds._verify.certificate import Argument, End, evident
from riskbounds._verify.problem import Answer, Problem, estimate
from riskbounds._verify.window import Window

BEYOND_DOUBLES = "The value depends on levels within 1e-260 of the end, and may be infinite."


def _measure(problem: Problem) -> ConvexMeasure:
    assert isinstance(problem.measure, ConvexMeasure)
    return problem.measure


def together(problem: Problem) -> RowLaw:
    mass = _measure(problem)._extreme_mass
    return joint.together(problem.portfolio, EVERY_LEVEL, Span(1 - mass, mass, 0.0))


def infinite_answer(problem: Problem) -> Answer | None:
    """The answer, if a tail makes the measure infinite."""
    measure, portfolio, sign = _measure(problem), problem.portfolio, problem.sign
    if found := infinite.divergence(measure, portfolio, worst=sign > 0):
        note = f"The value is infinite: {found.reason}."
        if not found.known:
            note = f"The value seems infinite: by its extrapolated tail, {found.reason}."
        least = math.inf if found.known else -math.inf
        bracket = problem.bracket(evident(math.inf if sign > 0 else least, note))
        bracket.by_theorem = least if sign > 0 else math.inf
        answer = Answer.of(bracket, math.inf, theorem=found.known, note=note)
        return replace(answer, joint=together(problem), attained=math.inf)
    for k, (left, right) in enumerate(portfolio.tails):
        if max(left.power, right.power) >= 1 and not (sign > 0 and measure._level):
            raise ValueError(
                f"{measure} has no bound here: {portfolio.label(k)} has no mean, and its gains or "
                "another risk's have none either. Truncate the gains, or use rb.VaR."
            )
    return None


def integrated(problem: Problem, ends: tuple[End, float, End]) -> Answer:
    """The answer from both ends of a sum that a theorem says is the extreme one."""
    lower, value, upper = ends
    inner, outer = (lower, upper) if problem.sign > 0 else (upper, lower)
    bracket = problem.bracket(replace(outer, extrapolated=lower.extrapolated or upper.extrapolated))
    if problem.sign > 0:
        bracket.attain(inner.value, together(problem))
    else:
        bracket.by_theorem = inner.value
    if math.isinf(upper.value):
        return Answer.of(bracket, math.inf, note=BEYOND_DOUBLES)
    return Answer.of(bracket, value, theorem=True)


def enclose(measure: ConvexMeasure, portfolio: Portfolio, rtol: float) -> tuple[End, float, End]:
    """The comonotonic sum's measure: its lower end, best estimate and upper end."""
    if measure._level:  # its proof has a term for each risk
        lower, upper = comonotonic.shortfall(portfolio, measure._level, rtol)
        return lower, lower.estimate, upper
    portfolio = comonotonic.collapsed(portfolio)
    if not isinstance(measure, Entropic) or type(measure).evaluate is not Entropic.evaluate:
        return partition.enclose(measure, portfolio, rtol)
    ends = entropic.of_normal(measure, portfolio) or partition.enclose(measure, portfolio, rtol)
    return (entropic.of_remote_atoms(measure, portfolio) if ends[2].extrapolated else None) or ends


def solve(problem: Problem) -> Answer:
    return _worst(problem) if problem.sign > 0 else _best(problem)


def _worst(problem: Problem) -> Answer:
    return infinite_answer(problem) or integrated(
        problem, enclose(_measure(problem), problem.portfolio, problem.options.integration)
    )


def _best_by_theorem(problem: Problem, least: least_sum.Least) -> Answer:
    measure = _measure(problem)
    if found := infinite.divergence(measure, least.portfolio, worst=True):
        note = "Even the least sum's is infinite."
        bracket = problem.bracket(evident(math.inf if found.known else -math.inf, note))
        return infinite_answer(problem) or Answer.of(
            bracket, math.inf, theorem=found.known, note=note
        )
    if answer := infinite_answer(replace(problem, portfolio=least.portfolio, sign=+1)):
        return answer
    lower, value, upper = enclose(measure, least.portfolio, problem.options.integration)

    def argument() -> Argument:
        found = lower.argument()
        statement = found.statement
        if measure._level:
            statement = (
                "Its ES is the sum of the terms: the means of its quantiles from start to end."
            )
        return found._replace(statement=f"{least.statement} {statement}", source=least.source)

    return integrated(problem, (replace(lower, argument=argument), value, upper))


def _best(problem: Problem) -> Answer:
    measure, portfolio, options = _measure(problem), problem.portfolio, problem.options
    if options.theorems and (least := least_sum.by_theorem(portfolio)):
        return _best_by_theorem(problem, least)
    if answer := infinite_answer(problem):
        return answer

    events = EventSearch(measure, portfolio, options)
    bracket = problem.bracket(events.end)
    if portfolio.d == 2:
        knots = partition.opposed_knots(portfolio, tuning.OPPOSED_CELL_STEP)
        bracket.prove(countermonotonic.bound(measure, portfolio, knots, options.integration))

    rows = max(tuning.CONVEX_ROWS, tuning.CONVEX_ROWS_PER_RISK * portfolio.d)
    refinement = Refinement(
        ConvexArranger(measure, portfolio, options, bracket),
        bracket,
        rows,
        events.tighten,
        warm_up=False,
        insist=events.insist,
    )
    whole = Window(portfolio, +1, 1.0, 0.0)
    # With very few atoms a linear program is quicker than a fine grid, and otherwise slower.
    refinement.grow(tuning.CELLS_BEFORE_PROGRAM)
    if not bracket.finished and not mixing.is_tiny(whole):
        refinement.grow()
    if not bracket.finished and (sums := mixing.possible_sums(measure, whole)):
        mixing.close(measure, sums, bracket)
    refinement.grow()
    refinement.polish()
    if not bracket.finished:  # where a far tail decides, a grid can do worse than no search at all
        events.insist(bracket)
        if not infinite.divergence(measure, portfolio, worst=True):
            bracket.attain(
                enclose(measure, portfolio, options.integration)[2].value, together(problem)
            )
    if math.isinf(bracket.inner):
        return Answer.of(bracket, math.inf, note=BEYOND_DOUBLES)
    return Answer.of(bracket, estimate(bracket, portfolio.atomic))
