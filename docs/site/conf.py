"""Sphinx's settings. make_site.py gathers the pages that they apply to."""

import exactcrit

project = "exactcrit"
release = exactcrit.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]

myst_heading_anchors = 3  # the anchors that the same headings have on a repository's pages
default_role = "py:obj"  # a public name in single backquotes becomes a link
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False
smartquotes = False  # quotes and dashes must be copied as they are typed
toc_object_entries = False

html_theme = "furo"
html_title = f"exactcrit {release}"
html_copy_source = False
html_show_copyright = False
