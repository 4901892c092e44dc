"""Results go to standard output, and each warning or error is one line on standard error."""

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence

from riskbounds._cli import arguments, commands
from riskbounds._support.types import RiskboundsWarning

_FAILED, _MISUSED, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141
_COMMANDS = {"bounds": commands.bounds, "report": commands.report, "verify": commands.verify}
_KEYWORD = re.compile(
    r"\b(sheet|drop|index|missing|header_line|sep|decimal|encoding|weights|factor|groups)="
    r"(?=([\w'\"])?)"
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a risk's name may be in any script
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = arguments.parser().parse_args(argv)
        options.notes = []
        # Warnings wait for the end, so that they do not break into a progress bar or an error.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RiskboundsWarning)
            result = _COMMANDS[options.command](options)
        for note in options.notes:
            print(note, file=sys.stderr)
        for message in dict.fromkeys(str(each.message) for each in caught):
            _say("warning", message)
        print(result, flush=True)
    except arguments.UsageError as error:
        _say("error", str(error))
        return _MISUSED
    except KeyboardInterrupt:
        _say("error", "Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:  # Python would try to flush again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except MemoryError:
        _say("error", "There is not enough memory for this table.")
    except (ValueError, TypeError, ImportError, ArithmeticError) as error:
        _say("error", str(error))
    else:
        return 0
    return _FAILED


def _say(kind: str, message: str) -> None:
    """One line, with the library's keywords spelt as options."""
    message = _KEYWORD.sub(lambda m: f"--{m[1].replace('_', '-')}{' ' if m[2] else ''}", message)
    message = message.replace("Drop it", "Leave it out with --drop")
    print(f"riskbounds: {kind}: {' '.join(message.split())}", file=sys.stderr)
