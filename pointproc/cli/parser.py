"""The command's flags."""

import argparse
import re
from collections.abc import Callable
from typing import Any, NoReturn

from pointproc._base import limits
from pointproc._base.errors import warn
from pointproc._base.version import __version__
from pointproc.cli.choices import ESTIMATORS, METHODS, WEIBULL_BASELINE
from pointproc.inference.uncertainty.information import INFORMATIONS
from pointproc.io.layout import LAYOUTS

_PAIR = re.compile(r"(.*?)=([^=,]*)(?:,|$)")


class _Once(argparse.Action):
    """Keeps the last of several values, as argparse does, but says so."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        earlier = vars(namespace).setdefault("_given", {})
        if earlier.setdefault(self.dest, value) != value:
            warn(f"{flag} is given more than once, and only its last value counts.", "no_effect")
        setattr(namespace, self.dest, value)


class _ByName(argparse.Action):
    """Gathers NAME=VALUE pairs, and says so if a name gets two values."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, pair: Any, flag: str | None = None) -> None:
        earlier = getattr(namespace, self.dest) or []
        if dict(earlier).get(pair[0], pair[1]) != pair[1]:
            warn(f"{flag} gives {pair[0]} more than once, and only its last value counts.", "no_effect")
        setattr(namespace, self.dest, [*earlier, pair])


class _Codes(argparse.Action):
    """Gathers CODE=EVENT pairs, with commas or spaces between them. A code may itself hold a comma."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, texts: Any, flag: str | None = None) -> None:
        events = dict(namespace.events or {})
        for text in texts:
            pairs = _PAIR.findall(text)
            if not pairs or _PAIR.sub("", text).strip():
                raise argparse.ArgumentError(self, f"expected CODE=EVENT, not {text!r}; FILE goes before this flag")
            for code, event in ((code.strip(), event.strip()) for code, event in pairs):
                if events.setdefault(code, event) != event:
                    raise argparse.ArgumentError(self, f"the code {code!r} has two meanings")
        namespace.events = events


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pointproc: error: {message} (see {self.prog} --help)\n")


def _failures(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,18})(?:\s*-\s*(\d{1,18}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise argparse.ArgumentTypeError(f"expected failure numbers such as 5, 1-5 or 1,2,10, not {text!r}")
        if len(numbers) + len(span) > limits.FAILURES_AHEAD:
            raise argparse.ArgumentTypeError(f"that is more than the limit of {limits.FAILURES_AHEAD:,} failures")
        numbers += span
    return numbers


def _assignment(kind: Callable[[str], Any]) -> Callable[[str], tuple[str, Any]]:
    def assignment(text: str) -> tuple[str, Any]:
        name, equals, value = text.partition("=")
        try:
            if equals:
                return name.strip(), kind(value)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")

    return assignment


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _origins(text: str) -> int | list[float | str]:
    return int(text) if text.isdecimal() else [_number_or_text(each) for each in text.split(",") if each.strip()]


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number from 0, not {text!r}")
    return int(text)


def _add_shared(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a CSV, TSV or Excel file, a saved fit (.json), or a real set such as cylinders",
    )
    parser.add_argument("--example", action="store_true", help="use the simulated beams in place of FILE")
    parser.add_argument("--json", action="store_true", help="print JSON, in which an infinite limit is null")
    parser.add_argument("--seed", type=_seed, default=0, help="for everything random (default 0)")


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model and estimator").add_argument
    add(
        "--model",
        action="append",
        dest="models",
        metavar="MODEL",
        help="auto tries those that suit the data. Load sharing: w (no damage; the default), m or a (damage "
        "multiplies, or adds); without loads: power-law, spline, "
        "weibull, hawkes, imperfect-repair (or imperfect-repair:all), renewal:FAMILY, etas; "
        "with types: mutual-hawkes, or a model for each, as in each=power-law or seal=hawkes,bearing=weibull; "
        "your own: path.py:Class. compare takes several",
    )
    add("--time-scale", type=float, help="for w, m and a (default: the mean end time)")
    add("--per-component", action="store_true", help="for w, m and a: the load is per component at first")
    add("--bursts", action="store_true", help="wrap the model in TrendRenewal")
    add("--frailty", action="store_true", help="wrap the model in Frailty, for systems that differ")
    add(
        "--seasonal",
        nargs="?",
        const="year",
        type=str.lower,
        choices=["year", "week", "day"],
        help="wrap the model in Seasonal, for a rate that follows the year (the default), the week or the day",
    )
    add(
        "--resolution",
        type=float,
        help="for --bursts, renewal and imperfect-repair: the clock's tick, which tied times need",
    )
    add("--estimator", type=str.lower, choices=ESTIMATORS, help="default ml, or bayes for --method credible")
    add(
        "--information",
        choices=INFORMATIONS,
        help="for ml; auto is expected, unless far from observed; clustered is by system",
    )
    add("--fix", type=_assignment(float), action=_ByName, metavar="NAME=VALUE", help="for ml: hold a parameter")
    add("--prior", choices=["default", "paper"], help="for bayes")
    add("--draws", type=int, help="for bayes: the number in each chain")


def _add_reading(parser: argparse.ArgumentParser, predicts: bool) -> None:
    add = parser.add_argument_group("reading FILE").add_argument
    add("--column", type=_assignment(str), action=_ByName, metavar="OURS=YOURS", help="as in time=cycles or type=mode")
    add(
        "--events",
        action=_Codes,
        nargs="+",
        metavar="CODE=EVENT",
        help="what your codes mean, as in PM02=failure,PM01=maintenance,PM03=ignore",
    )
    add("--systems", metavar="FILE", help="a list of equipment, with a row for each system and its dates")
    for name, kind in (("load", float), ("components", int)):
        # In predict the short flag describes the system to predict.
        add(
            f"--data-{name}",
            *[f"--{name}"] * (not predicts),
            type=kind,
            metavar="N",
            help=f"the {name} of every system",
        )
    add("--end", type=_number_or_text, help="when observation stopped, if no row says: a time, a date or today")
    add("--entry", type=_number_or_text, help="when observation began, if no column says: a time or a date")
    add("--gaps", action="store_true", help="the times are waits since the previous row")
    add(
        "--layout",
        choices=LAYOUTS,
        default="long",
        help="wide: a column for each system; lifetimes: a row for each unit; counts: a row for each "
        "inspection; intervals: lifetimes between lower and upper; nevada: returns by lot and period",
    )
    add("--origin", type=_number_or_text, help="the date of time 0, or its reading on the file's clock")
    add("--unit", help="of the times, such as days, months or cycles; dates and durations need it")
    add("--rounded", choices=["up", "down", "nearest", "exact"], help="times are known only to the clock's tick")
    add("--tick", type=_number_or_text, help="its size, or month, quarter or year, if the times do not show it")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02/2024 is in February")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--delimiter", help="the character between cells")
    add("--encoding", help="as in cp1251")
    add("--sheet", help="the workbook's sheet")
    add(
        "--covariate-column",
        action="append",
        default=[],
        metavar="NAME",
        help="regress on this column, unless the model reads it itself; text becomes indicators",
    )
    add("--marks", action="append", default=[], metavar="NAME", help="this column has a number for each failure")
    add(
        "--terminal",
        action="append",
        metavar="TYPE",
        help="this type of failure ends a system; repeat it, or give none (default: as the records suggest)",
    )
    add("--ignore", action="append", default=[], metavar="NAME", help="pass over this column")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="pointproc", description="Inference and prediction for point processes.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"pointproc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    purposes = {
        "report": "write a page that says what the failures so far tell of those to come",
        "fit": "fit a model",
        "predict": "predict a system's failure times",
        "compare": "compare predictors by cross-validation",
        "backtest": "compare predictors forward in time, beside the recent rate",
    }
    report, fit, predict, compare, backtest = (
        commands.add_parser(
            name,
            help=text,
            description=text,
            usage=f"pointproc {name} (FILE | --example) [options]",
            prog=f"pointproc {name}",
            allow_abbrev=False,
        )
        for name, text in purposes.items()
    )
    methods = [*METHODS, WEIBULL_BASELINE]

    add = (page := report.add_argument_group("the page")).add_argument
    add("--horizon", type=_number_or_text, help="in the data's unit, or as in 90d (default: a year, if that suits)")
    add("--max-age", type=_number_or_text, metavar="AGE", help="count no failures after it, as under a warranty")
    add("--out", default="report.html", metavar="PAGE.html", help="where to write it (default report.html)")
    add("--title", help="its heading (default: from the file's name)")
    report.set_defaults(models=None)

    add = (what_to_predict := predict.add_argument_group("what to predict")).add_argument
    add("--load", type=float, help="of a new system (default: that of the data, if they have one)")
    add("--components", type=int, help="of a new system (default: as in the data, if they agree)")
    add("--damage", type=float, help="that the new system has gathered")
    add(
        "--covariate", type=_assignment(_number_or_text), action=_ByName, metavar="NAME=VALUE", help="of the new system"
    )
    add("--start", metavar="DATE", help="when the new system starts, as in 2025-03-01; --seasonal needs it")
    add("--system", action="append", metavar="NAME", help="continue this system of the data instead; repeat it")
    add(
        "--change",
        action="append",
        metavar="WHAT@WHEN",
        help="a plan, as in load=120@5000, heat=2@+365 (after the system's end) or maintenance@2025-06-01; repeat it",
    )
    add(
        "--horizon",
        type=_number_or_text,
        help="count the failures within this time instead, also by type: of all systems, or of each --system",
    )
    add("--max-age", type=_number_or_text, metavar="AGE", help="with --horizon: count no failures after it")
    add("--failures", type=_failures, help="absolute numbers, as in 1-5 or 1,2,10 (default: the next)")
    add(
        "--method",
        type=str.lower,
        choices=methods,
        help="default delta; posterior has the most exact level under a true model, and conformal under a wrong one",
    )
    add("--side", choices=["both", "lower", "upper"], default="both", help="for one limit only")
    add("--split", choices=["product", "sum"], help="for wald, lr, depth and credible: how errors combine")

    for group in (page, what_to_predict):
        when = "with --horizon: " * (group is what_to_predict)
        group.add_argument("--periods", type=int, metavar="N", help=f"{when}also count in N equal parts of the horizon")
        group.add_argument(
            "--total",
            action="append",
            default=[],
            metavar="NAME",
            help=f"{when}also sum this column, such as a cost, over the failures to come; repeat it",
        )

    add = compare.add_argument_group("what to compare").add_argument
    add(
        "--method",
        type=str.lower,
        choices=methods,
        action="append",
        help="repeat it (default: plug-in, delta, posterior, weibull)",
    )
    add("--ahead", type=int, default=1, help="how many failures ahead (default 1)")
    add("--groups", type=int, metavar="N", help="leave out N groups in turn, not each system (default 10 with auto)")
    add("--censored", choices=["cut", "drop"], default="cut", help="drop scores only failures seen, which is unfair")
    add("--distribution", action="store_true", help="also score whole distributions, by the CRPS")

    add = backtest.add_argument_group("what to forecast (the default --model is auto)").add_argument
    add("--target", choices=["count", "next"], default="count", help="the fleet's count, or each system's next failure")
    add("--origins", type=_origins, default=5, help="how many (default 5), or dates or times with commas, as in 500,")
    add("--horizon", type=_number_or_text, help="in the data's unit, or as in 90d (default: a tenth of the span)")
    add("--window", type=_number_or_text, help="of the recent rate (default: the horizon)")
    add("--method", type=str.lower, choices=methods, action="append", help="for next; repeat it (default posterior)")
    add("--sample", type=int, metavar="N", help="predict at most N systems at each origin")
    add("--plans", action="store_true", help="take later changes, such as load steps, as known in advance")
    for command in (compare, backtest):
        command.add_argument("--jobs", type=int, default=1, help="workers; -1 for all cores")

    fit.add_argument("--method", type=str.lower, choices=methods, help=argparse.SUPPRESS)  # so that flags can be reused
    for command in (report, fit, predict, compare, backtest):
        _add_shared(command)
        if command is not report:
            _add_fitting(command)
        _add_reading(command, command is predict)
    for command in (report, predict, compare, backtest):
        command.add_argument("--level", type=float, default=0.9, help="of the intervals (default 0.9)")
    for command in (predict, compare, backtest):
        command.add_argument("--plot", metavar="OUT.png", help="draw the result")
    for command in (fit, predict):
        command.add_argument("--save", metavar="FIT.json", help="save the fit, to give as FILE later")
    return parser
