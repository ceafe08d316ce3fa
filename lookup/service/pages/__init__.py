"""The page: plain HTML from templates, which escape all text."""

import re
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from lookup.printing import formats
from lookup.results import Result
from lookup.service.work import Refusal, Reply
from precompute.model.versions import RELEASE

DOWNLOADS = {name: each.label for name, each in formats.FORMATS.items()}
_DEEPEST_PATH = 20
_TEMPLATES = Environment(
    loader=PackageLoader(__name__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


def page(template: str, status: int = 200, root: str = "./", **values: Any) -> Reply:
    """`root` leads from the page to the first one. Every link is relative, as a proxy may add a prefix."""
    text = _TEMPLATES.get_template(f"{template}.html").render(release=RELEASE, root=root, **values)
    return Reply(text.encode(errors="replace"), "text/html", status)


def refused(refusal: Refusal, path: str) -> Reply:
    depth = min(path.count("/") - 1, _DEEPEST_PATH)
    return page("refusal", refusal.status, root="./" + "../" * depth, reason=refusal.reason)


def report(result: Result) -> Markup:
    """The body of its HTML document, less the inline styles that our policy forbids. Its text is escaped already."""
    body = str(result.render("html")).partition("<body>")[2].rpartition("</body>")[0]
    body = re.sub(r'<col style="[^"]*">', "", body)
    body = re.sub(r'style="padding-left: (\d+)[^"]*"', r'data-indent="\1"', body)
    body = body.replace("<h1>", "<h2>").replace("</h1>", "</h2>").replace("</table>", "</table></div>")
    return Markup(body.replace("<table ", '<div class="scroll" tabindex="0"><table '))
