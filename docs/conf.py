"""Build with: sphinx-build -W -j auto docs docs/_build"""

import sys
from pathlib import Path

import pointproc

sys.path.insert(0, str(Path(__file__).parent))

project = "pointproc"
release = pointproc.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_design",
    "_ext.course",
    "_ext.formulas",
    "_ext.gallery",
    "_ext.links",
    "_ext.reference",
    "_ext.search",
    "_ext.tables",
]
exclude_patterns = ["_build", "_templates", "tutorials/downloads"]
templates_path = ["_templates"]

myst_enable_extensions = ["colon_fence", "dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # _ext.course runs the tutorials, side by side
nb_merge_streams = True

nitpicky = True
default_role = "py:obj"
autodoc_typehints = "none"
# Napoleon's own handling reads "lower, upper" as a type and a name, or repeats the description.
napoleon_custom_sections = [("Attributes", "params_style"), ("Parameters", "params_style")]
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"pointproc {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
