"""Typeset equations as MathML, so that the site needs no script and no network to show them."""

import re

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging

_FUNCTIONS = re.compile(r"\\(cos|sin|ln|det)\b(?!\()")  # Docutils sets these with no space around
_BLOCK = '<div style="overflow: auto hidden; margin: 1em 0; font-size: 1.15em">{}</div>'


def _visit(translator, node):
    is_block = isinstance(node, nodes.math_block)
    try:
        markup = tex2mathml(_FUNCTIONS.sub(r"\\,\g<0>\\,", node.astext()), as_block=is_block)
    except MathError as error:
        logging.getLogger(__name__).warning("%s", error, location=node)
    else:
        translator.body.append(_BLOCK.format(markup) if is_block else markup)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_visit, None), (_visit, None))
    return {"parallel_read_safe": True}
