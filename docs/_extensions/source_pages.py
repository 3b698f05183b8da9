"""Give each source file that a page links to a highlighted page, in place of a download."""

import html
from pathlib import Path

from docutils import nodes
from sphinx import addnodes

_LEXERS = {".py": "python", ".toml": "toml", ".sh": "bash", ".geo": "c", "": "none"}
_linked = set()


def _relink(app, doctree, docname):
    for link in list(doctree.findall(addnodes.download_reference)):
        name, _ = app.env.relfn2path(link["reftarget"], docname)
        if Path(name).suffix in _LEXERS:
            _linked.add(name)
            address = app.builder.get_relative_uri(docname, f"source/{name}")
            link.replace_self(nodes.reference("", "", *link.children, refuri=address))


def _pages(app):
    for name in sorted(_linked):
        file = Path(app.srcdir, name)
        code = app.builder.highlighter.highlight_block(file.read_text(), _LEXERS[file.suffix])
        body = f"<h1>{html.escape(name)}</h1>\n{code}"
        yield f"source/{name}", {"title": name, "body": body}, "page.html"


def setup(app):
    app.connect("doctree-resolved", _relink)
    app.connect("html-collect-pages", _pages)
    return {"parallel_read_safe": True}
