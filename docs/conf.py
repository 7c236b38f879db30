"""Sphinx's settings. The site loads nothing from a network, and works from a folder."""

import re
from html import escape

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import amls_viz

project, release = "amls-viz", amls_viz.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "literal"
smartquotes = False  # Quoted values must stay as they are typed.

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme = "furo"
html_title = project
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = False


def _inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="math" style="margin: 1em 0">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def _mathml(node: nodes.Element, display: str) -> str:
    """Browsers draw it themselves, where MathJax would be fetched."""
    latex = node.astext().strip()
    # Upright Greek, since the italic letters are only in fonts that many machines lack.
    mathml = re.sub("<mi>(?=&#x003)", '<mi mathvariant="normal">', convert(latex, display=display))
    return mathml.replace("<math ", f'<math alttext="{escape(latex)}" ', 1)


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
