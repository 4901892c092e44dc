"""The findings in words and tables, from the director's first screen to the validator's last."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from riskbounds._report import tails
from riskbounds._report.digits import Digits, name_of, percent
from riskbounds._report.document import Card, Chart, Column, Document, Exhibit, Mark, Section
from riskbounds._report.findings import FREE, HEADLINE, HEADLINE_SHARE, Findings
from riskbounds._report.model import Model
from riskbounds._results.bound import Bound
from riskbounds._results.drivers import Drivers
from riskbounds._results.spread import Spread
from riskbounds._support import exports
from riskbounds._support.report import counted
from riskbounds._support.types import Floats

_FULL_TRUST = "Model always right"
_SHOWN_DRIVERS, _SHOWN_PAIRS, _SHOWN_LOSSES = 12, 6, 3
_MOST_PAIRED = 100
# The tail that is looked at, for a measure without a level of its own.
_USUAL_LEVEL = 0.99
# A model's figure is near 0 by chance if it is below this share of the worst case's size.
_NEAR_ZERO = 0.01
_NORMAL_95 = 1.96


def _is_open(bound: Bound) -> bool:
    return bound.status in ("stalled", "limit")


def _stored(header: str, values: Iterable[object], digits: Digits | None = None) -> Column:
    return Column(header, None, list(values), digits)


class Writer:
    def __init__(self, findings: Findings, warnings: Sequence[str], digest: str) -> None:
        self.found, self.model, self.warnings = findings, findings.model, warnings
        self.digest, self.left_out = digest, dict(findings.left_out)
        self.own, self.label = findings.observed.value, findings.measure._label
        level = getattr(findings.measure, "level", _USUAL_LEVEL)
        self.level = _USUAL_LEVEL if findings.measure._reads_low_levels else level
        free = findings.ranges[FREE]
        ends = [abs(end) for end in (free.best.lower, free.worst.upper) if math.isfinite(end)]
        size = max(abs(self.own), _NEAR_ZERO * max(ends, default=0.0))
        self.digits = Digits.for_size(size)
        if findings.measure._is_probability:
            self.digits = percent(Digits.for_size(max(100 * size, 1e-4)).decimals if size else 0)
        self.tail_means = tails.means_beyond(self.model, self.level)
        in_money = findings.measure._moves_with_cash
        self.money = self.digits if in_money else Digits.for_size(np.abs(self.tail_means).sum())

    def document(self) -> Document:
        model = self.model
        of_groups = self._pairs("Group", model.of_groups) if model.groups else []
        sections = [
            Section("The range under each assumption", [self._ranges(), *self._usual()]),
            Section("Diversification", self._diversification()),
            Section("What drives the worst case", self._drivers()),
            Section(
                "What goes wrong together",
                [*of_groups, *self._pairs("Line", model), self._stress()],
            ),
            Section("Sampling error", [self._sampling()]),
            Section("Since last year", self._movement()),
            Section("Warnings and limits", self._caveats()),
            Section("How to check this", self._provenance()),
        ]
        size = f"{counted(model.rows, 'scenario')} of {counted(len(model.names), 'line')}"
        size += f" in {counted(len(model.members), 'group')}" if model.groups else ""
        caution = (
            f"Read the {counted(len(self.warnings), 'warning')} below before relying on this."
            if self.warnings
            else ""
        )
        return Document(
            f"How far could dependence move the {self.label}?",
            f"{size}{', weighted' * (model.risks.weights is not None)}. Losses are positive.",
            self._verdict(),
            self._cards(),
            caution,
            [section for section in sections if section.exhibits],
        )

    def _outer(self, spread: Spread) -> str:
        return f"{self.digits.down(spread.best.lower)} to {self.digits.up(spread.worst.upper)}"

    def _end(self, bound: Bound) -> str:
        """Both ends of an open interval, and otherwise the outer one."""
        lower, upper = self.digits.down(bound.lower), self.digits.up(bound.upper)
        if _is_open(bound) and lower != upper:
            return f"{lower} to {upper}"
        return upper if bound.case == "worst" else lower

    def _verdict(self) -> str:
        digits, ranges = self.digits, self.found.ranges
        worst = ranges[HEADLINE].worst.upper
        rise = (
            f", which is {percent().up(worst / self.own - 1)} more"
            if 0 < self.own < worst < math.inf
            else ""
        )
        return (
            f"The model puts the {self.label} at {digits(self.own)}. If it has the dependence "
            f"between lines right in {HEADLINE_SHARE:.0%} of cases, the figure is at most "
            f"{digits.up(worst)}{rise}. With no trust in that dependence, it is at most "
            f"{digits.up(ranges[FREE].worst.upper)}. Both limits are proven, taking each line's "
            "own losses as the model has them."
        )

    def _cards(self) -> list[Card]:
        ranges, error = self.found.ranges, _NORMAL_95 * self.found.observed.standard_error
        sampling = f"Sampling error about ±{self.digits.up(error)}, at 95% confidence."
        return [
            Card(f"The model's {self.label}", self.digits(self.own), sampling * (error > 0)),
            *(
                Card(label, self._outer(ranges[label]), self.found.assumptions[label].meaning)
                for label in (HEADLINE, FREE)
            ),
        ]

    def _range_marks(self, label: str, spread: Spread) -> list[Mark]:
        best, worst = spread.best, spread.worst
        marks = [Mark("open", best.lower, worst.upper)]
        if best.upper <= worst.lower:
            marks.append(
                Mark("headline" if label == HEADLINE else "range", best.upper, worst.lower)
            )
        return marks

    def _range_columns(self, spreads: Sequence[Spread], *last: float) -> list[Column]:
        columns = []
        for case in ("best", "worst"):
            ends, header = [getattr(spread, case) for spread in spreads], f"{case.title()} case"
            texts = [*map(self._end, ends), *map(self.digits, last)]
            columns.append(Column(header, texts, None, self.digits))
            for key in ("lower", "value", "upper"):
                values = [*(getattr(end, key) for end in ends), *last]
                columns.append(_stored(f"{header}, {key}", values, self.digits))
            statuses = [*(end.status for end in ends), *["exact"] * len(last)]
            columns.append(_stored(f"{header}, status", statuses))
        return columns

    def _ranges(self) -> Exhibit:
        ranges = self.found.ranges
        marks = [self._range_marks(label, spread) for label, spread in ranges.items()]
        any_open = any(_is_open(each.best) or _is_open(each.worst) for each in ranges.values())
        return Exhibit(
            "Ranges",
            "No dependence that fits an assumption gives a figure outside its bar. The line is the "
            "model's own figure.",
            [
                Column.words("Assumption", [*ranges, _FULL_TRUST]),
                *self._range_columns(list(ranges.values()), self.own),
            ],
            Chart.of([*marks, [Mark("model", self.own, self.own)]], self.digits, self.own),
            [
                *(self.found.assumptions[label].meaning for label in ranges),
                "The model's own figure.",
            ],
            "Where two figures are given, the case lies between them, in the pale part of the bar. "
            "The outer one is the proven limit, and some dependence reaches the inner one."
            * any_open,
        )

    def _usual(self) -> list[Exhibit]:
        if not self.found.assumed:
            return []
        figures = {"The model": self.found.observed, **self.found.assumed}
        values = [each.value for each in figures.values()]
        marks = [[Mark("dot" if k else "model", each, each)] for k, each in enumerate(values)]
        changes = [value - self.own for value in values]
        free = self.found.ranges[FREE]
        scale = Chart.of([*marks, self._range_marks(FREE, free)], self.digits, self.own)
        columns = [
            Column.words("Aggregation", figures),
            Column.figures("Value", values, self.digits),
            Column("Difference", list(map(self.digits.signed, changes)), changes, self.digits),
            _stored("Standard error", (f.standard_error for f in figures.values()), self.digits),
            _stored("Scenarios", (each.size for each in figures.values())),
        ]
        lead = (
            f"The usual ways to add up {self.found.correlated}. Each assumes one dependence, so "
            "none is a bound."
        )
        footnote = "The standard formula is the sum of the means, plus the root of c'Rc for the "
        footnote += "capitals c above those means."
        footnote *= "Standard formula" in figures
        chart = replace(scale, rows=scale.rows[:-1])
        return [Exhibit("Usual aggregations", lead, columns, chart, footnote=footnote)]

    def _diversification(self) -> list[Exhibit]:
        digits, ranges = self.digits, self.found.ranges
        together = ranges[FREE].comonotonic
        claimed = together - self.own
        if not self.found.measure._moves_with_cash:
            self.left_out["Diversification"] = f"The {self.label} is no amount of capital."
            return []
        if claimed <= 0 or digits(claimed) == digits(0.0):
            self.left_out["Diversification"] = (
                f"The model claims none. Its figure is {digits(self.own)}, and with the lines "
                f"moving in step it would be {digits(together)}."
            )
            return []
        least = [together - spread.worst.upper for spread in ranges.values()] + [claimed]
        most = [together - spread.worst.lower for spread in ranges.values()] + [claimed]
        opened = [_is_open(spread.worst) for spread in ranges.values()]

        def column(header: str, lows: Floats, highs: Floats, digits: Digits) -> Column:
            ends = zip(map(digits.down, lows[:-1]), map(digits.up, highs), opened, strict=False)
            texts = [f"{a} to {b}" if is_open and a != b else a for a, b, is_open in ends]
            return Column(header, [*texts, digits(lows[-1])], lows.tolist(), digits)

        amounts = np.array([least, most])
        shares = np.maximum(amounts / claimed, 0.0)
        columns = [
            Column.words("Assumption", [*ranges, _FULL_TRUST]),
            column("Survives", amounts[0], amounts[1], digits),
            _stored("Survives at most", most, digits),
            column("Of the claim", shares[0], shares[1], percent()),
        ]
        marks = [[Mark("range" if each > 0 else "rise", 0.0, each)] for each in least]
        lead = (
            f"With the lines moving in step, the {self.label} would be {digits(together)}. So the "
            f"model claims a diversification of {digits(claimed)}. This much of it survives the "
            "worst case of each assumption."
        )
        footnote = "Below zero, the worst case is worse than the lines moving in step."
        footnote *= digits.down(min(least)) != digits(0.0) and min(least) < 0
        chart = Chart.of(marks, digits, claimed)
        return [Exhibit("Diversification", lead, columns, chart, footnote=footnote)]

    def _drivers(self) -> list[Exhibit]:
        model, drivers = self.model, self.found.drivers
        assert drivers is not None
        lead = (
            "The worst case with nothing known of the dependence, split into each part's own "
            f"figure and what the dependence adds. Beside it is the part's mean loss in the "
            f"model's worst {100 * (1 - self.level):.6g}% of scenarios."
        )
        by_line = dict(zip(model.names, self.tail_means.tolist(), strict=True))
        if not model.groups:
            return [self._split("Line", lead, drivers, by_line)]
        members = {name: [model.names[k] for k in columns] for name, columns in model.members}
        by_group = {name: sum(by_line[k] for k in lines) for name, lines in members.items()}
        return [
            self._split("Group", lead, drivers.by(members), by_group),
            self._split("Line", "The same, by line.", drivers, by_line),
        ]

    def _split(
        self, part: str, lead: str, drivers: Drivers, means: dict[Hashable, float]
    ) -> Exhibit:
        order = np.argsort(-drivers.contribution, kind="stable")
        names = [drivers.risk[k] for k in order]
        own, added, total = (
            each[order].tolist()
            for each in (drivers.standalone, drivers.uplift, drivers.contribution)
        )
        digits = self._finer(self.digits, total)
        in_tail = [means[name] for name in names]
        columns = [
            Column.words(part, map(name_of, names)),
            Column.figures("Alone", own, digits),
            Column("Added", list(map(digits.signed, added)), added, digits),
            Column.figures("Worst case", total, digits),
            Column.figures("Model's tail", in_tail, self._finer(self.money, in_tail)),
        ]
        marks = [
            [Mark("range", 0.0, alone), Mark("rise" if end > alone else "fall", alone, end)]
            for alone, end in zip(own[:_SHOWN_DRIVERS], total, strict=False)
        ]
        footnote = drivers.rule
        if rest := total[_SHOWN_DRIVERS:]:
            footnote += (
                f" The other {counted(len(rest), part.lower())}, which the workbook lists, make up "
                f"{self.digits(math.fsum(rest))} of the worst case."
            )
        chart, name = Chart.of(marks, digits), f"Drivers by {part.lower()}"
        return Exhibit(name, lead, columns, chart, (), footnote, _SHOWN_DRIVERS)

    @staticmethod
    def _finer(digits: Digits, parts: Sequence[float]) -> Digits:
        """The parts of thousands of lines would all round to 0 at the step of their sum."""
        largest = max((abs(each) for each in parts if math.isfinite(each)), default=0.0)
        is_small = 0 < largest < 10.0 ** (digits.power - digits.decimals + 1)
        is_noise = digits.kept(largest / 1e3) == 0
        return Digits.for_size(largest) if is_small and not is_noise else digits

    def _pairs(self, part: str, model: Model) -> list[Exhibit]:
        title = f"Pairs of {part.lower()}s"
        if (level := tails.level_for_pairs(model)) is None:
            self.left_out[title] = f"{counted(model.rows, 'scenario')} are too few to count them."
            return []
        means = self.tail_means if model is self.model else tails.means_beyond(model, self.level)
        lines = sorted(np.argsort(-means, kind="stable")[:_MOST_PAIRED].tolist())
        if not (pairs := tails.pairs(model, lines, level, _SHOWN_PAIRS)):
            self.left_out[title] = f"No two exceed their own {level:.0%} VaRs together."
            return []
        first, second, probability, independent = zip(*pairs, strict=True)
        share = percent(Digits.for_size(max(100 * max(probability), 1e-4)).decimals - 1)
        times = np.divide(probability, independent).tolist()
        columns = [
            Column.words(part, (name_of(model.names[k]) for k in first)),
            Column.words("With", (name_of(model.names[k]) for k in second)),
            Column.figures("Share of scenarios", probability, share),
            Column.figures("Times as often as by chance", times, Digits(int(min(times) < 10))),
        ]
        lead = f"The {title.lower()} that most often both exceed their own {level:.0%} VaRs."
        if len(lines) < len(model.names):
            lead += f" They are sought among the {_MOST_PAIRED} that lose most in the model's tail."
        return [Exhibit(title, lead, columns)]

    def _largest(self, losses: Floats) -> str:
        digits = self._finer(self.money, losses.tolist())
        largest = np.argsort(-losses, kind="stable")[:_SHOWN_LOSSES]
        return "; ".join(f"{name_of(self.model.names[k])}: {digits(losses[k])}" for k in largest)

    def _stress(self) -> Exhibit:
        model, index = self.model, self.model.risks.index
        rows = tails.stress_rows(model, self.level)
        losses = [np.array([column[row] for column in model.columns]) for row in rows]
        columns = [
            Column.words("Row", (name_of(row if index is None else index[row]) for row in rows)),
            Column.figures("Once in", (1 / each for each in rows.values()), Digits(0)),
            Column.figures("Total", (model.totals[row] for row in rows), self.money),
            Column.words("Largest losses", map(self._largest, losses)),
        ]
        lead = "Stress years: a few of the model's own scenarios, up to its worst."
        footnote = "Rows are counted from 0." * (index is None)
        return Exhibit("Stress years", lead, columns, footnote=footnote)

    def _sampling(self) -> Exhibit:
        error = self.found.observed.standard_error
        reach = _NORMAL_95 * error
        floor = -math.inf if self.found.measure._moves_with_cash else 0.0
        rows = [
            ("The model's figure", self.own, error, max(self.own - reach, floor), self.own + reach)
        ]
        footnote = f"The model's interval is {_NORMAL_95} standard errors to each side."
        shown = [self.digits(self.own)]
        for assumption, sampling in self.found.sampling.items():
            worst, label = sampling.worst, f"Worst case, {assumption.lower()}"
            assert worst is not None
            shown.append(self._end(self.found.ranges[assumption].worst))
            rows.append((label, worst.value, worst.standard_error, worst.lower, worst.upper))
            footnote += f" That of the worst case is from {len(worst.resampled)} resamples."
        labels, values, errors, lower, upper = zip(*rows, strict=True)
        digits = self.digits
        intervals = [f"{digits.down(row[3])} to {digits.up(row[4])}" for row in rows]
        columns = [
            Column.words("Figure", labels),
            Column("Value", shown, values, digits),
            Column.figures("Standard error", errors, digits),
            Column("95% interval", intervals, None, digits),
            _stored("95% interval, lower", lower, digits),
            _stored("95% interval, upper", upper, digits),
        ]
        lead = (
            "Another run of the model would give other scenarios. These intervals allow for that, "
            "if the scenarios are independent. Unlike the ranges, they are only estimates."
        )
        return Exhibit("Sampling error", lead, columns, footnote=footnote)

    def _movement(self) -> list[Exhibit]:
        if (moved := self.found.moved) is None:
            return []
        steps = {
            f"{counted(moved.dropped, 'line')} dropped": moved[0:2] if moved.dropped else None,
            "Marginals: the lines' own losses": moved[1:3],
            "Dependence": moved[2:4],
            f"{counted(moved.added, 'line')} added": moved[3:5] if moved.added else None,
        }
        taken = {label: ends for label, ends in steps.items() if ends}
        changes, digits = [end - start for start, end in taken.values()], self.digits
        first, last = moved.last_year, moved.this_year
        marks = [
            [Mark("rise" if end > start else "fall", start, end)] for start, end in taken.values()
        ]
        texts = [digits(first), *map(digits.signed, changes), digits(last)]
        split = Exhibit(
            "Movement",
            "What moved the model's figure. The marginals are changed first, under last year's "
            "dependence, and the rest is put down to the dependence.",
            [
                Column.words("Step", ["Last year", *taken, "This year"]),
                Column("Value", texts, [first, *changes, last], digits),
            ],
            Chart.of([[Mark("dot", first, first)], *marks, [Mark("model", last, last)]], digits),
            footnote="Each step includes the sampling error of the two tables.",
        )
        years = {"last year": self.found.previous_ranges, "this year": self.found.ranges}
        rows = [(label, year, years[year][label]) for label in (FREE, HEADLINE) for year in years]
        ranges = Exhibit(
            "Ranges last year",
            "How the ranges moved.",
            [
                Column.words("Assumption", (f"{label}, {year}" for label, year, _ in rows)),
                *self._range_columns([spread for _, _, spread in rows]),
            ],
            Chart.of([self._range_marks(label, spread) for label, _, spread in rows], digits),
        )
        return [split, ranges]

    def _caveats(self) -> list[Exhibit]:
        rows = [("Warning", message) for message in self.warnings]
        last_year = {f"{key}, last year": each for key, each in self.found.previous_ranges.items()}
        notes: dict[str, list[str]] = {}
        for label, spread in (self.found.ranges | last_year).items():
            for bound in (spread.best, spread.worst):
                if _is_open(bound):
                    why = (
                        "Time or memory ran out" if bound.status == "limit" else "Refining stalled"
                    )
                    where = f"the {bound.case} case is {self._end(bound)}"
                    rows.append(("Open interval", f"{label}: {where}. {why}."))
                if bound.note:
                    notes.setdefault(bound.note, []).append(f"{label}, {bound.case} case")
        for label, figure in {"The model": self.found.observed, **self.found.assumed}.items():
            # The formula's note repeats its figure and its warnings.
            if figure.note and figure.copula != "variance-covariance":
                notes.setdefault(figure.note, []).append(label)
        fresh = {note: places for note, places in notes.items() if note not in self.warnings}
        rows += [("Note", f"{'; '.join(places)}: {note}") for note, places in fresh.items()]
        rows += [("Left out", f"{label}: {why}") for label, why in self.left_out.items()]
        rows.append(("Not covered", "An error in a line's own losses, or a risk that has no line."))
        kinds, texts = zip(*rows, strict=True)
        lead = "" if self.warnings else "Nothing in the inputs or the calculations gave a warning."
        return [
            Exhibit("Warnings", lead, [Column.words("Kind", kinds), Column.words("Text", texts)])
        ]

    def _provenance(self) -> list[Exhibit]:
        found, options = self.found, self.found.options
        others = (f"{key}={options[key]!r}" for key in options if key not in ("rng", "progress"))
        inputs = {
            "Measure": str(found.measure),
            "SHA-256 of the losses": self.digest,
            "SHA-256 of last year's": found.previous.digest() if found.previous else "",
            "Version": f"riskbounds {exports.version()}",
            "Seed": str(options["rng"]),
            "Options": ", ".join(others),
        }
        inputs = {key: text for key, text in inputs.items() if text}
        proofs = (
            f"{spread.best.proof.kind}; {spread.worst.proof.kind}"
            for spread in found.ranges.values()
        )
        return [
            Exhibit(
                "Inputs",
                "The same inputs, version and seed give the same figures.",
                [Column.words("Input", inputs), Column.words("Value", inputs.values())],
            ),
            Exhibit(
                "Proofs",
                "Each range is that of rb.bounds(measure, table, given=...), and has a proof. To "
                "save them, add --proofs FOLDER to riskbounds report. Then riskbounds verify PROOF "
                "FILE, with the options that the file was read with, checks one without any "
                "search. In Python, use report.ranges[assumption].save(path) and "
                "rb.verify(path, table).",
                [
                    Column.words("Assumption", found.ranges),
                    Column.words("given=", (found.assumptions[key].call for key in found.ranges)),
                    Column.words("Proof of the best case; of the worst", proofs),
                ],
            ),
        ]
