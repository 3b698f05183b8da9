"""The settings of Sphinx. The root of the checkout is its source folder, so that a link between two
pages is the same on the site as in the repository."""

import sys
from importlib import metadata
from pathlib import Path

sys.path.append(str(Path(__file__).with_name("_extensions")))

project = "fesurf"
release = version = metadata.version(project)
copyright = "The fesurf developers"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "mathml",
    "source_pages",
]
root_doc = "docs/index"
include_patterns = ["*.md", "docs/*.md", "docs/tutorials/*.md", "docker/*.md", "meshes/*.md"]
exclude_patterns = [".*", "out", "tests"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes_action = (
    "D"  # dashes alone: a text that is copied from a docstring needs its own quotes
)
default_role = "code"
highlight_language = "none"

autodoc_member_order = "bysource"
autodoc_class_signature = "separated"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_default_options = {"exclude-members": "__init__, __new__"}
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"fesurf {release}"
html_math_renderer = "mathml"
html_extra_path = ["_root"]
html_copy_source = False
