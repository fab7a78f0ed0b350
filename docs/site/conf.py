"""Sphinx's settings. The source folder is the checkout, so that pages' links work as they are."""

import inspect
import re
from importlib import import_module
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from numpydoc.xref import DEFAULT_LINKS
from sphinx.util.typing import stringify_annotation

import leaklocus

project = "leaklocus"
release = leaklocus.__version__
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "docs/api/*.rst", "examples/*.ipynb"]
exclude_patterns = [".*", "build", "dist"]
templates_path = [str(Path(__file__).parent)]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# Each build runs the notebook, and stops if a cell fails.
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 120
nb_merge_streams = True

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autosummary_imported_members = True
autosummary_ignore_module_all = False
# Some file systems would take `Report` and `report` for one page.
autosummary_filename_map = {
    f"leaklocus.{name}": f"leaklocus.{name}-class"
    for name in leaklocus.__all__
    if name[0].isupper()
}
maximum_signature_line_length = 80
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
# `Step` is left out, since structural and proofs each have one.
numpydoc_xref_aliases = {
    name: f":class:`~{package}.{name}`"
    for package in (
        "analytic",
        "structural",
        "pipework",
        "numeric",
        "numeric.parallel",
        "leaklocus",
    )
    for name in import_module(package).__all__
    if name[0].isupper() and name != "Step"
}
# numpydoc would link these words to other projects' sites.
numpydoc_xref_aliases |= {word: word for word in DEFAULT_LINKS}
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

# It would turn --flag into a dash, and curl the quotes of values.
smartquotes = False
html_theme = "furo"
html_title = f"leaklocus {release}"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False
# MathJax, the default, is fetched from the network.
html_math_renderer = "mathml"


def write_inline_math(writer, node):
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def write_math_block(writer, node):
    # latex2mathml knows `gathered` by another name.
    latex = node.astext().replace("{gathered}", "{matrix}")
    writer.body.append(f'<div class="math">{convert(latex, display="block")}</div>')
    raise nodes.SkipNode


def shorten_signature(app, what, name, thing, options, signature, returns):
    """A class that users only receive shows no constructor, and nothing shows private arguments."""
    if not signature:
        return None
    if what == "class" and "Parameters\n---" not in (inspect.getdoc(thing) or ""):
        return "", None
    signature = re.sub(r", (\*, )?_\w+: .*", ")", signature)
    return _with_plain_arrays(signature), _with_plain_arrays(returns)


def add_attribute_types(app, what, name, thing, options, lines):
    """With no constructor shown, the fields' types would be nowhere on the page."""
    if what != "class" or "Attributes" not in lines:
        return
    annotations = {}
    for base in reversed(thing.__mro__):
        annotations |= inspect.get_annotations(base)
    for number in range(lines.index("Attributes"), len(lines)):
        if lines[number] in annotations:
            annotation = _with_plain_arrays(stringify_annotation(annotations[lines[number]]))
            without_modules = re.sub(r"\b(\w+\.)+", "", annotation)
            lines[number] += f" : {without_modules}"


def _with_plain_arrays(annotation):
    pattern = r"~?(numpy\.)?ndarray\[tuple\[[^]]*\], ~?(numpy\.)?dtype\[[^]]*\]\]"
    return annotation and re.sub(pattern, "ndarray", annotation)


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline_math, None), (write_math_block, None))
    app.connect("autodoc-process-signature", shorten_signature, priority=100)
    app.connect("autodoc-process-docstring", add_attribute_types, priority=100)
