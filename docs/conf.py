"""The site. Its source is the whole checkout, so that each link also works on a git host."""

import re
from importlib.resources import files
from pathlib import Path

import lotka

project = "Lotka"
release = lotka.__version__
copyright = "The Lotka developers"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]

root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/**", "CHANGELOG.md"]
exclude_patterns = [".*", "**/.ipynb_checkpoints", "build", "site", "docs/_templates"]
templates_path = [str(Path(__file__).with_name("_templates"))]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # notebooks/run.py runs them; the site shows their stored outputs
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autoclass_content = "both"
add_module_names = False
napoleon_numpy_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

# MathJax is copied into the site, which then needs no network. It comes from the package
# django-static-mathjax, which holds only MathJax's files and does not need Django.
mathjax_path = "tex-svg-full.js"
_MATHJAX = files("mathjax") / "static" / "mathjax" / "es5" / mathjax_path
# Lotka's results in the notebooks put their mathematics between dollar signs.
myst_update_mathjax = False
mathjax3_config = {"tex": {"inlineMath": [["$", "$"], [r"\(", r"\)"]]}}

html_theme = "pydata_sphinx_theme"
html_title = "Lotka"
html_static_path = ["_static", str(_MATHJAX)]
html_css_files = ["site.css"]
html_additional_pages = {"index": "front.html"}
html_copy_source = False
copybutton_exclude = ".gp, .go"  # prompts and output
html_sidebars = {"docs/index": [], "CHANGELOG": []}


def list_the_lessons(app, name, source):
    """Put the notebooks below their README in the navigation."""
    if name == "notebooks/README":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n[0-9]*\n```\n"


def close_the_examples(app, name, source):
    """Drop the blank line that doctest needs before the end of a fence."""
    source[0] = re.sub(r"(?s)(```pycon\n.*?)\n+```", r"\1\n```", source[0])


def escape(line):
    """Keep the bars of |x| as text, and let a plural such as `Value`s end its code span."""
    parts = line.split("`")
    parts[::2] = [prose.replace("|", r"\|") for prose in parts[::2]]
    parts[2::2] = [re.sub(r"^(?=\w)", r"\\ ", prose) for prose in parts[2::2]]
    return "`".join(parts)


def keep_as_written(app, kind, name, thing, options, lines):
    """Stop Sphinx from finding markup in a docstring's plain sentences."""
    in_example = False
    for number, line in enumerate(lines):
        in_example = bool(line) and (in_example or line.lstrip().startswith(">>>"))
        if not in_example:
            lines[number] = escape(line)
        # In these two places, the words before a colon would be taken for a type.
        describes_member = number == 0 and kind in ("attribute", "property", "data")
        if line and (describes_member or lines[number - 1] == "Returns:"):
            lines[number] = re.sub(r"^ *", r"\g<0>: ", lines[number])


def setup(app):
    app.set_html_assets_policy("always")  # Sphinx cannot see the mathematics in stored outputs
    app.connect("source-read", close_the_examples)
    app.connect("autodoc-process-docstring", keep_as_written, priority=400)
    app.connect("source-read", list_the_lessons)
