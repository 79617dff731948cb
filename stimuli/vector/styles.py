"""Computing the CSS styles of each element of an SVG, since the renderer understands too little CSS."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

from stimuli.vector import properties
from stimuli.vector.properties import unknown

_SVG = "{http://www.w3.org/2000/svg}"
_SPACE = "{http://www.w3.org/XML/1998/namespace}space"
_PSEUDO_CLASSES = {
    *("root", "is", "where", "not", "hover", "focus", "active"),
    *(f"{place}-{kind}" for place in ("first", "last", "nth") for kind in ("child", "of-type")),
}


class Declaration(NamedTuple):
    name: str
    value: str
    important: bool = False


def addresses(element: Element) -> Iterator[str]:
    """What an element's styles refer to."""
    sheet = "".join(element.itertext()) if element.tag == f"{_SVG}style" else ""
    for rule in tinycss2.parse_stylesheet(sheet, True, True) if sheet else ():
        keyword = getattr(rule, "lower_at_keyword", None)
        if keyword == "import":
            yield from (token.value for token in rule.prelude if token.type == "string")
        if keyword != "namespace" and rule.type != "error":
            yield from _urls([*rule.prelude, *(rule.content or ())])
    for name, value in element.items():
        if "(" in value and (name == "style" or name in properties.ATTRIBUTES):
            yield from _urls(tinycss2.parse_component_value_list(value))


def _urls(tokens: Iterable[Any]) -> Iterator[str]:
    for token in _flat(tokens):
        if token.type == "url":
            yield token.value
        elif token.type == "function" and token.lower_name == "url":
            yield from (inner.value for inner in token.arguments if inner.type == "string")


def _flat(tokens: Iterable[Any]) -> Iterator[Any]:
    for token in tokens:
        yield token
        yield from _flat(getattr(token, "arguments", None) or getattr(token, "content", None) or ())


def settle(root: Element, family: Callable[[str], str]) -> None:
    """Put all that applies to each element into its `style`, or refuse it. `family` chooses a font."""
    rules = cssselect2.Matcher()
    for sheet in root.iter(f"{_SVG}style"):
        _read_sheet(sheet, rules)
    # A selector may look at any attribute, so none is changed until all are matched.
    found = [
        (one, _applying(one, rules))
        for one in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree()
        if one.etree_element.tag.startswith(_SVG)
    ]
    tags = {one.local_name for one, _ in found}
    harmful = [pair for pair, affected in properties.NOT_BESIDE.items() if affected & tags]
    filters = {f"url(#{one.get('id')})" for one in root.iter(f"{_SVG}filter")}
    baselines: dict[Element, str] = {}
    for one, declarations in found:
        element, values = one.etree_element, dict(_winning(declarations, one.parent is None))
        for name, value in harmful:
            if values.get(name) == value:
                raise unknown(f"'{name}: {value}'")
        for name, value in list(element.items()):
            properties.check_geometry(name, value)
            if name == "style" or name in properties.ATTRIBUTES:
                del element.attrib[name]
        if values.get("font-family", "inherit") != "inherit":
            values["font-family"] = f"'{family(values['font-family'])}'"
        # The renderer knows xml:space in place of white-space, and hands a baseline down only one level.
        if values.pop("white-space", None) == "pre" and one.local_name in ("text", "tspan", "textPath"):
            element.set(_SPACE, "preserve")
        if baseline := values.get("dominant-baseline") or (
            one.parent and baselines.get(one.parent.etree_element)
        ):
            values["dominant-baseline"] = baselines[element] = baseline
        if values.get("filter") not in filters:  # the renderer would hide the element
            values.pop("filter", None)
        if one.parent is None:
            _paint_behind(element, values.pop("background-color", None))
            _resize(element, width=values.pop("width", "auto"), height=values.pop("height", "auto"))
        if values:
            element.set("style", ";".join(f"{name}:{value}" for name, value in values.items()))
    for sheet in list(root.iter(f"{_SVG}style")):
        sheet.clear()


def _paint_behind(root: Element, colour: str | None) -> None:
    """A background reaches beyond the viewBox, if that has other proportions than the picture."""
    if colour and colour != "inherit":
        place = {"x": "-5000%", "y": "-5000%", "width": "10000%", "height": "10000%"}
        root.insert(0, Element(f"{_SVG}rect", place, style=f"fill:{colour};fill-opacity:1;stroke:none"))


def _resize(root: Element, **sizes: str) -> None:
    """A size in CSS overrules the attributes, unless it depends on a page around the chart."""
    fixed = {name: size for name, size in sizes.items() if re.fullmatch(r"[+\d.][^%]*", size)}
    if fixed and root.get("viewBox"):
        root.attrib |= {"width": "", "height": ""}  # a side that is not given keeps the proportions
    root.attrib |= fixed


def _read_sheet(sheet: Element, rules: cssselect2.Matcher) -> None:
    for name, usual in (("media", ("all", "screen")), ("type", ("text/css",))):
        if (given := sheet.get(name, "").strip().lower()) and given not in usual:
            raise unknown(f'<style {name}="{given[:60]}">')
    for rule in tinycss2.parse_stylesheet("".join(sheet.itertext()), True, True):
        if rule.type == "error":
            raise unknown("a style sheet that is not valid CSS")
        if rule.type == "qualified-rule":
            declarations = _declarations(tinycss2.serialize(rule.content))
            for selector in _selectors(rule.prelude):
                rules.add_selector(selector, declarations)
        elif rule.lower_at_keyword not in ("charset", "namespace"):
            raise unknown(f"the rule @{rule.at_keyword[:60]}")


def _selectors(prelude: list[Any]) -> list[Any]:
    refusal = unknown(f"the selector '{' '.join(tinycss2.serialize(prelude).split())[:80]}'")
    tokens = list(_flat(prelude))
    for before, token in pairwise(tokens):
        name = getattr(token, "lower_name", None) or getattr(token, "lower_value", None)
        if (before == ":" and name not in _PSEUDO_CLASSES) or name == "of":
            raise refusal
    try:
        return list(cssselect2.compile_selector_list(prelude))
    except (cssselect2.SelectorError, NotImplementedError, SyntaxError, MemoryError):
        raise refusal from None


@lru_cache(maxsize=1024)
def _declarations(css: str) -> tuple[Declaration, ...]:
    found = []
    for one in tinycss2.parse_blocks_contents(css, True, True):
        if one.type != "declaration":
            raise unknown(f"the style '{' '.join(css.split())[:80]}'")
        value = " ".join(tinycss2.serialize(t for t in one.value if t.type != "comment").split())
        found += [Declaration(*pair, one.important) for pair in properties.longhands(one.lower_name, value)]
    return tuple(found)


def _applying(one: cssselect2.ElementWrapper, rules: cssselect2.Matcher) -> tuple[Declaration, ...]:
    """An element's declarations, from the weakest to the strongest but for !important."""
    element = one.etree_element
    return (
        *(
            Declaration(name, " ".join(value.split()))
            for name, value in element.items()
            if name in properties.ATTRIBUTES
        ),
        *(declaration for *_, declarations in rules.match(one) for declaration in declarations),
        *_declarations(element.get("style", "")),
    )


@lru_cache(maxsize=1024)
def _winning(declarations: tuple[Declaration, ...], outermost: bool) -> dict[str, str]:
    last = {one.name: one.value for one in sorted(declarations, key=lambda one: one.important) if one.value}
    return {
        name: spelt for name, value in last.items() if (spelt := properties.spelt(name, value, outermost))
    }
