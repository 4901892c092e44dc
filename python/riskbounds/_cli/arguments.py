"""The commands' options, and their help."""

import argparse
from typing import NoReturn

from riskbounds._support import exports

_MEASURES = ("var", "es")
_FILE = "a CSV, Excel or Parquet table, with a row for each scenario and a column for each risk"


class UsageError(Exception):
    """The command line itself is wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="riskbounds",
        description="Proven bounds on the risk of a sum of losses whose dependence is in doubt.",
    )
    top.add_argument("--version", action="version", version=f"riskbounds {exports.version()}")
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    bounds = command("bounds", "Print the best and the worst capital over every dependence.")
    bounds.add_argument("file", metavar="FILE", help=_FILE)
    bounds.add_argument("--json", action="store_true", help="print JSON")
    bounds.add_argument("--save", metavar="PROOF", help="save the proof in this file")
    _add_question(bounds, "caps the variance of the sum")
    _add_reading(bounds)

    report = command("report", "Write a report on how far the capital could be off, and why.")
    report.add_argument("file", metavar="FILE", help=_FILE)
    report.add_argument(
        "-o", "--output", metavar="OUT", required=True, help="an .html or .xlsx file"
    )
    report.add_argument("--previous", metavar="FILE", help="last year's table, in the same form")
    report.add_argument("--proofs", metavar="FOLDER", help="save each range's proof in this folder")
    _add_question(report, "is that of the standard formula")
    _add_reading(report)

    verify = command("verify", "Check a saved proof against its table, without any search.")
    verify.add_argument(
        "proof", metavar="PROOF", help="a file from bounds --save or report --proofs"
    )
    verify.add_argument("file", metavar="FILE", help="the table, with the options it was read with")
    verify.add_argument("--json", action="store_true", help="print JSON")
    verify.add_argument("--factor", metavar="COLUMN", help="the factor's column, which is no risk")
    verify.add_argument(
        "--measure", type=str.lower, choices=_MEASURES, help="insist on this measure"
    )
    verify.add_argument("--level", type=float, help="insist on this level")
    _add_reading(verify)
    return top


def _add_question(command: argparse.ArgumentParser, use_of_correlation: str) -> None:
    add = command.add_argument_group("the question").add_argument
    add("--measure", type=str.lower, choices=_MEASURES, default="var", help="default: var")
    add("--level", type=float, default=0.995, help="the confidence level; default: 0.995")
    add(
        "--groups",
        help="risks whose joint law is trusted: a level of the header, by name or position from "
        "0; a CSV file with a risk and its group on each line; or lists, as in 'a,b;c,d'",
    )
    add("--factor", metavar="COLUMN", help="labels, given which each risk's law is trusted")
    add(
        "--correlation",
        metavar="FILE",
        help=f"a correlation matrix, or one number, which {use_of_correlation}",
    )


def _add_reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the table").add_argument
    add("--sheet", help="the name of a workbook's sheet")
    add("--drop", action="append", metavar="COLUMNS", help="columns to leave out, as in a,b")
    add(
        "--profits", action="store_true", help="gains are positive in the file, and losses negative"
    )
    add("--weights", metavar="COLUMN", help="each row's probability, count or likelihood ratio")
    add = command.add_argument_group("only if a message asks for them").add_argument
    add("--index", action="append", metavar="COLUMNS", help="the rows' labels; '' for none")
    add("--missing", type=float, metavar="NUMBER", help="what an empty cell stands for")
    add("--header-line", type=line_numbers, metavar="LINES", help="such as 3 or 3,4; 0 for none")
    add("--sep", type=lambda text: text.replace("\\t", "\t"), help="the separator of a CSV file")
    add("--decimal", metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", help="the encoding of a CSV file, such as cp1250")


def line_numbers(text: str) -> list[int]:
    return [int(each) for each in text.split(",")]
