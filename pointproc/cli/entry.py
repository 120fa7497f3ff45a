"""Running a command, and printing its result or its error."""

import json
import math
import os
import re
import sys
from collections.abc import Sequence
from typing import Any

from pointproc._base.errors import PointprocError, collected_warnings
from pointproc.cli import commands, comparing
from pointproc.cli.parser import build_parser

# The library's advice names keyword arguments; on the command line they are flags.
_AS_FLAGS = (
    (r"columns=\{'(\w+)': ('[^']*')\}", r"--column \1=\2"),
    (r"columns=\{'start': ('[^']*'), 'stop': ('[^']*')\}", r"--column start=\1 --column stop=\2"),
    (r"\{'censored': ('[^']*')\}", r"--column censored=\1"),
    (r"covariates=\[('[^']*')\]", r"--covariate-column \1"),
    (r"(ignore|marks)=\[('[^']*')\]", r"--\1 \2"),
    (r"MaximumLikelihood\(fixed=\{'(\w+)': \.\.\.\}\)", r"--fix \1=VALUE"),
    (r"`fixed`", "--fix"),
    (r"`(resolution|components)`", r"--\1"),
    (r"TrendRenewal\(model, resolution=1\)( or as a subclass's attribute resolution)?", "--resolution 1"),
    (r"\w+\(\.\.\., resolution=1\)", "--resolution 1"),
    (r"dayfirst=True or False", "--dayfirst or --no-dayfirst"),
    (r"Fit by Bayes", "Add --estimator bayes"),
    (r"\b(decimal|encoding|sheet|origin|unit|layout|ignore|end)=('[^']*')", r"--\1 \2"),
    (r"\borigin=0\b", "--origin 0"),
    (r"\bcovariates=(?=[ .])", "--covariate-column"),
    (r"\b(encoding|sheet|origin|unit|ignore|load|components|end)=(?=[ .,:]|$)(?:\.\.\.)?", r"--\1"),
)


def _in_flags(message: str) -> str:
    for pattern, flag in _AS_FLAGS:
        message = re.sub(pattern, flag, message)
    return " ".join(message.split())


def _strict(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they are null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    with collected_warnings() as repeats:
        options = build_parser().parse_args(argv)
    run = {"fit": commands.fit, "predict": commands.predict, "compare": comparing.compare}[options.command]
    try:
        with collected_warnings() as warnings:
            report = run(options)
        for warning in dict.fromkeys(repeats + warnings):
            print(f"pointproc: warning: {_in_flags(warning)}", file=sys.stderr)
        text = json.dumps(_strict(report.values), indent=2) if options.json else "\n\n".join(report.paragraphs)
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (PointprocError, OSError) as error:
        print(f"pointproc: error: {_in_flags(str(error))}", file=sys.stderr)
        return 1
    except MemoryError:
        print("pointproc: error: There is not enough memory for this.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
