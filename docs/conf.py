"""Settings of the site that `make docs` builds.

The source folder is the root of the repository, so that a link between a page, a lesson and an
example file is the same on the site as in the repository.
"""

import sys
from pathlib import Path

from exactfs.version import __version__

sys.path.insert(0, str(Path(__file__).parent))

project, release = "exactfs", __version__
root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/**"]
exclude_patterns = ["**/.ipynb_checkpoints", "notebooks/students/**"]

extensions = [
    "myst_nb",
    "public_names",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# `make notebooks` runs the lessons, so the site shows the outputs that they were saved with.
nb_execution_mode = "off"

smartquotes_action = "D"  # Dashes only: quotes in a docstring are those of Python.
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"exclude-members": "evaluator"}
autosummary_generate = False
add_module_names = True
toc_object_entries_show_parents = "hide"

copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True

html_theme = "furo"
html_title = "exactfs"
html_show_copyright = html_copy_source = False
html_extra_path = ["site/index.html"]
html_static_path = ["site/style.css"]
html_css_files = ["style.css"]
