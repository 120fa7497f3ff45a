"""How a model shows in a notebook: by the formula in its docstring, or else by its source.

Formulas go out as one block of LaTeX, since MyST-NB typesets none within Markdown or HTML.
"""

import inspect
import re
import textwrap
from contextlib import suppress

from pointproc._base.latex import printable
from pointproc.models.base import FORMULAS, BirthProcess, IntensityModel
from pointproc.models.competing import Competing
from pointproc.models.multi_type import MultiTypeModel
from pointproc.models.self_exciting import SelfExciting
from pointproc.models.wrapper import Wrapper, layers

_WIDTH = 110  # of a line of prose with its markup, since a block of mathematics does not wrap
_INHERITED = (BirthProcess.intensity, SelfExciting.intensity, MultiTypeModel.intensity, Wrapper.intensities)
_HEADING = r"(?m)^.+\n-{3,}$"
_DIRECTIVE = r"^(?P<indent> *)\.\. math::(?P<math>.*(?:\n+(?P=indent) +.*)*)"
_PARAGRAPH = r"(?:^(?! *\.\. math::).+\n?)+"
_MARKUP = r"(:math:`[^`]+`|``.+?``)"
# MathJax, KaTeX and LaTeX disagree on escapes within \text, so these signs stand outside it.
_SIGNS = (
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "<>|"}
    | {"\\": r"{\backslash}", "~": r"{\sim}", "^": r"{\wedge}"}
)


def _text(text: str, font: str = "text") -> str:
    parts = re.split(f"([{re.escape(''.join(_SIGNS))}])", printable(text))
    return "".join(_SIGNS.get(part, rf"\{font}{{{part}}}") for part in parts if part)


def _prose(paragraph: str) -> list[str]:
    def typeset(part: str) -> str:
        if not re.fullmatch(_MARKUP, part):
            return _text(part)
        return _text(part[2:-2], "texttt") if part.startswith("`") else "{" + part.removeprefix(":math:")[1:-1] + "}"

    unbreakable = re.sub(_MARKUP, lambda found: found[0].replace(" ", "\0"), " ".join(paragraph.split()))
    lines = textwrap.wrap(unbreakable, _WIDTH, break_long_words=False, break_on_hyphens=False)
    return ["".join(map(typeset, re.split(_MARKUP, line.replace("\0", " ")))) for line in lines]


def _equations(directive: str) -> list[str]:
    without_options = re.sub(r"(?m)^ +:\w+:.*", "", directive)
    equations = filter(None, map(str.strip, re.split(r"\n\s*\n", without_options)))
    return [rf"\begin{{aligned}}{each}\end{{aligned}}" if re.search(r"&|\\\\", each) else each for each in equations]


def _documented(kind: type) -> list[str]:
    """The equations of the class's own docstring, with the paragraphs that explain their symbols."""
    docstring = re.sub(_HEADING, "", inspect.cleandoc(kind.__doc__ or ""))
    blocks = list(re.finditer(f"{_DIRECTIVE}|{_PARAGRAPH}", docstring, re.MULTILINE))
    if not any(_equations(block["math"] or "") for block in blocks):
        return []
    shown = (block for block in blocks if block["math"] or ":math:`" in block[0])
    return [line for block in shown for line in (_equations(block["math"]) if block["math"] else _prose(block[0]))]


def _formula(model: IntensityModel) -> list[str]:
    """That of the nearest class that has one, unless a method that it describes has been replaced since."""
    for base in type(model).__mro__:
        if lines := _documented(base):
            helpers = [
                name for name in dir(base) if re.match("_[a-z]", name) and inspect.isroutine(getattr(base, name))
            ]
            methods = (*FORMULAS, "rate", "inner_intensity", "inner_hazard", "inner_arguments", *helpers)
            return lines if all(getattr(type(model), x, None) == getattr(base, x, None) for x in methods) else []
    return []


def _source(model: IntensityModel) -> list[str]:
    sources = []
    for name in ("intensity", "intensities", "rate", "baseline", "kernel"):
        method = getattr(type(model), name, None)
        if inspect.isroutine(method) and method not in _INHERITED:
            with suppress(OSError, TypeError):  # typed at a prompt, or compiled
                sources.append(textwrap.dedent(inspect.getsource(method)))
    return "\n".join(sources).splitlines()


def _typewritten(line: str) -> str:
    code = line.lstrip()
    return r"\quad " * ((len(line) - len(code)) // 2) + _text(code, "texttt")


def _layer_lines(model: IntensityModel) -> list[str]:
    lines = []
    for depth, layer in enumerate(layers(model)):
        lines += [_text("around the model ") + _text(type(layer).__name__, "texttt")] * bool(depth)
        lines += _formula(layer) or map(_typewritten, _source(layer))
    alike: dict[tuple[str, ...], list[str]] = {}
    for name, part in layer.models.items() if isinstance(layer, Competing) else ():
        alike.setdefault((_text(type(part).__name__, "texttt"), *_layer_lines(part)), []).append(name)
    for (kind, *formula), names in alike.items():
        lines += [_text(f"for {', '.join(names)} the model ") + kind, *formula]
    return lines


def as_latex(model: IntensityModel) -> str | None:
    """The model and then those within it, if any of them has a formula."""
    if not any(map(_formula, layers(model))):
        return None
    lines = [_text(repr(model), "texttt"), *_layer_lines(model)]
    return "$$\\begin{aligned}\n" + " \\\\\n".join(f"& {line}" for line in lines) + "\n\\end{aligned}$$"


def as_markdown(model: IntensityModel) -> str | None:
    """A block of code, if there is source to show and no formula."""
    if any(map(_formula, layers(model))) or not any(map(_source, layers(model))):
        return None
    code = "\n\n".join("\n".join([f"# {printable(repr(layer))}", *_source(layer)]) for layer in layers(model))
    fence = "```" + max(re.findall("`+", code), key=len, default="")  # so that nothing within can close it
    return f"{fence}python\n{code}\n{fence}"
