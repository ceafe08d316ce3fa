"""The page: plain HTML from templates, which escape all text."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from lookup.service.work import Refusal, Reply
from precompute.model.versions import RELEASE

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
    root = "./" + "../" * min(path.count("/") - 1, _DEEPEST_PATH)
    if refusal.status == 401:
        return page("sign_in", refusal.status, root=root)
    reason = "There is no page at this address" if refusal.status == 404 else refusal.reason
    return page("refusal", refusal.status, root=root, reason=reason[:1].upper() + reason[1:])
