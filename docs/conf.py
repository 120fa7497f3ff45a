"""Build with: sphinx-build -W docs docs/_build"""

import pointproc

project = "pointproc"
release = pointproc.__version__
html_theme = "furo"
html_show_copyright = False
exclude_patterns = ["_build"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
napoleon_use_ivar = True
