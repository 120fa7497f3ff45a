"""What ``--model auto`` allows."""

from argparse import Namespace

from pointproc._base.errors import ArgumentError
from pointproc.automatic.predictor import AutoPredictor
from pointproc.cli import inputs
from pointproc.cli.choices import AUTO
from pointproc.cli.event_types import stated_terminal
from pointproc.data.dataset import Dataset

GROUPS = 10


def predictor(options: Namespace, data: Dataset) -> AutoPredictor:
    return AutoPredictor(terminal=stated_terminal(options, data))


def is_only_model(options: Namespace) -> bool:
    """If so, flags that would choose for it are refused."""
    if {name.lower() for name in options.models or ()} != {AUTO}:
        return False
    inputs.refuse(options, inputs.FITTING_FLAGS, "to --model auto, which chooses for itself")
    methods = options.method if isinstance(options.method, list) else [options.method]
    allowed = {None, "conformal", "weibull"} if options.command in ("compare", "backtest") else {None, "conformal"}
    if options.command != "fit" and (others := set(methods) - allowed):
        raise ArgumentError(
            f"--method {min(others)} does not apply to --model auto, whose limits are conformal. Name a model for it."
        )
    return True
