"""The researcher's Markdown as HTML that runs nothing and loads nothing."""

from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from markdown_it import MarkdownIt


@cache
def _parser(inline: bool = False) -> "MarkdownIt":
    from markdown_it import MarkdownIt

    def link(renderer: Any, tokens: Any, index: int, options: Any, env: Any) -> str:
        # A link that replaced the page would take the participant out of the study.
        tokens[index].attrs.update(target="_blank", rel="noopener noreferrer")
        return str(renderer.renderToken(tokens, index, options, env))

    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
    if inline:
        parser.disable("newline")  # the page keeps a line break as it is
    parser.add_render_rule("link_open", link)
    return parser


@lru_cache(maxsize=256)
def to_html(markdown: str) -> str:
    """Raw HTML stays text, and an image becomes a link."""
    return str(_parser().render(markdown))


@lru_cache(maxsize=1024)
def inline_html(text: str) -> str | None:
    """A prompt's or a feedback's emphasis, code and links. None if it has none, and can be shown as text.

    Headings and lists are not read, so "1. Which is larger?" and "# of bars" stay as they are.
    """
    if not any(mark in text for mark in "*_`[<\\"):
        return None
    parser = _parser(inline=True)
    parts = parser.parseInline(text)[0].children or []
    plain = all(part.type == "text" for part in parts) and "".join(part.content for part in parts) == text
    return None if plain else str(parser.renderInline(text))
