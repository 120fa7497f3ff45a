"""The public names, each of which has a page."""

from types import ModuleType

import pointproc as pp

MODULES = (pp, pp.toolkit, pp.modelkit, pp.textbook, pp.datasets, pp.plot, pp.testing)
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if not name.startswith("_") and not isinstance(getattr(module, name), ModuleType)
}


def page_of(name: str) -> str:
    """Some file systems take ``report`` and ``Report`` for one name."""
    has_namesake = any(other != name and other.lower() == name.lower() for other in PUBLIC)
    return f"{name}-class" if has_namesake and isinstance(PUBLIC[name], type) else name
