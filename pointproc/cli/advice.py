"""The library's advice names options as Python writes them; on the command line they are flags.

Only that notation is translated, never the words around it, so any message may be reworded or quoted in another.
"""

import re
import shlex

_RENAMED = {"columns": "column", "covariates": "covariate-column", "fixed": "fix"}
_ALIKE = "components dayfirst decimal encoding end entry horizon ignore layout load marks origin resolution sheet unit"
_NAME = "|".join([*_RENAMED, *_ALIKE.split(), "rounded", "tick", "events", "systems"])
_OPTION = re.compile(
    rf"""`(?P<bare>{_NAME})`
    | (?P<call>\b\w+\((?:model,[ ] | \.\.\.,[ ] | (?=fixed=)))?  # a call that only shows where the option goes
      (?<!--column[ ]) (?:\b(?P<name>{_NAME})= | (?=\{{'censored':))  # here columns= is understood
      (?: (?P<value>'[^']*' | (?(call)\d+|0\b)) | \[(?P<item>'[^']*')\] | (?P<either>True[ ]or[ ]False)
        | \{{(?P<pairs>(?:'[^']*':[ ](?:'[^']*'|\.\.\.)(?:,[ ])?)+)\}}
        | (?<!marks=) (?=[ .,:]|$) (?:\.\.\.)?  # without a value, marks= is that of simulate
      ) (?(call)\))""",
    re.VERBOSE,
)


def _as_flag(option: re.Match[str]) -> str:
    name = option["bare"] or option["name"] or "columns"
    flag = f"--{_RENAMED.get(name, name)}"
    if option["pairs"]:
        pairs = re.findall(r"'([^']*)': (?:('[^']*')|\.\.\.)", option["pairs"])
        return " ".join(f"{flag} {key and shlex.quote(key)}={value or 'VALUE'}" for key, value in pairs)
    return f"{flag} or --no-{name}" if option["either"] else f"{flag} {option['value'] or option['item'] or ''}".strip()


def in_flags(message: str) -> str:
    return " ".join(_OPTION.sub(_as_flag, message).split())
