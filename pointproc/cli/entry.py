"""Running a command, and printing its result or its error."""

import datetime as dt
import json
import math
import os
import sys
from collections.abc import Sequence
from typing import Any

from pointproc._base.errors import PointprocError, collected_warnings
from pointproc.cli import commands, comparing, reporting
from pointproc.cli.advice import in_flags
from pointproc.cli.outputs import check_outputs
from pointproc.cli.parser import build_parser
from pointproc.cli.proposal import proposed_command
from pointproc.io.exports.proposal import ProposalError

_COMMANDS = {
    "report": reporting.report,
    "fit": commands.fit,
    "predict": commands.predict,
    "compare": comparing.compare,
    "backtest": comparing.forward,
}


def _strict(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they are null. Dates are in ISO 8601."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, dt.datetime):
        return value.isoformat(timespec="seconds")
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    with collected_warnings() as repeats:
        options = build_parser().parse_args(argv)
    options.typed = list(sys.argv[1:] if argv is None else argv)
    run = _COMMANDS[options.command]
    try:
        with collected_warnings() as warnings:
            check_outputs(options)
            report = run(options)
        for warning in dict.fromkeys(repeats + warnings):
            print(f"pointproc: warning: {in_flags(warning)}", file=sys.stderr)
        text = json.dumps(_strict(report.values), indent=2) if options.json else "\n\n".join(report.paragraphs)
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except ProposalError as error:
        command = proposed_command(options, error.added)
        print(f"pointproc: error: {in_flags(error.explanation)} The whole command is:\n{command}", file=sys.stderr)
        return 1
    except (PointprocError, OSError) as error:
        print(f"pointproc: error: {in_flags(str(error))}", file=sys.stderr)
        return 1
    except MemoryError:
        print("pointproc: error: There is not enough memory for this.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
