"""LaTeX as MathML, which browsers typeset themselves, with no script and no network."""

import html
import re
from xml.etree.ElementTree import Element, tostring

from latex2mathml.converter import convert_to_element

# latex2mathml knows these layouts under other names.
_ENVIRONMENTS = {"aligned": "split", "gathered": "matrix"}


def mathml(latex: str, block: bool) -> str:
    """The formula, or its source in a `code.latex` element if it cannot be typeset."""
    source = re.sub(r"\\\\\s*\[[\d.]+\w\w\]", r"\\\\ ", latex.strip())  # the style sheet spaces rows
    source = re.sub(
        r"(\\(?:begin|end))\{(\w+)\}",
        lambda part: f"{part[1]}{{{_ENVIRONMENTS.get(part[2], part[2])}}}",
        source,
    )
    try:
        formula = convert_to_element(source, display="block" if block else "inline")
    except Exception:  # its exceptions share no base class
        formula = None
    # A command that it does not know comes through as an identifier.
    if formula is None or any(re.match(r"\\[A-Za-z]", name.text or "") for name in formula.iter("mi")):
        return f'<code class="latex">{html.escape(latex)}</code>'
    for element in formula.iter():
        _mend(element)
    formula.set("alttext", latex.strip())
    markup = tostring(formula, encoding="unicode", short_empty_elements=False)
    return f'<span class="formula">{markup}</span>' if block else markup


def _mend(element: Element) -> None:
    """Bring an element to MathML Core, the part that every browser has."""
    # Its own serialiser unescapes everything, markup in \text included.
    element.text = element.text and html.unescape(element.text)
    if element.tag == "mtable" and element.get("columnalign") is None:
        element.set("displaystyle", "true")
