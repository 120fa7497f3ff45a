"""Programs written against a release must keep working, so a line may be added to the list, but never lost."""

import argparse
import inspect
from pathlib import Path

import attrs

import pointproc as pp
from pointproc.cli.parser import build_parser

PINNED = Path(__file__).with_name("public_interface.txt")


def signature(function):
    parameters = []
    for each in inspect.signature(function).parameters.values():
        if each.name.startswith("_"):
            continue
        default = each.default if isinstance(each.default, type(None) | bool | int | float | str | tuple) else ...
        parameters.append(
            each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else default)
        )
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def interface():
    for module in (pp, pp.toolkit, pp.modelkit, pp.textbook, pp.datasets, pp.plot, pp.testing):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_error = inspect.isclass(value) and issubclass(value, BaseException)
            yield path + (signature(value) if callable(value) and not is_error else "")
            if inspect.isclass(value) and not is_error:
                fields = attrs.fields_dict(value) if attrs.has(value) else {}
                inherited = dir(str) if issubclass(value, str) else ()  # these vary with Python's version
                for member in sorted({*dir(value), *fields}.difference(inherited)):
                    if not member.startswith("_"):
                        method = getattr(value, member, None)
                        yield f"{path}.{member}" + (
                            signature(method) if inspect.isroutine(method) and callable(method) else ""
                        )
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        for action in parser._actions:
            yield from (
                f"pointproc {name} {flag} {choice}".strip()
                for flag in action.option_strings
                for choice in action.choices or [""]
            )


def test_the_public_names_and_signatures_are_those_pinned():
    assert sorted(interface()) == PINNED.read_text().splitlines()


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(interface())) + "\n")
