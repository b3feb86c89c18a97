"""Users' text in XML and in web pages."""

import html
import re

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def fit_for_xml(text: str) -> str:
    """Return it without the characters that no XML may hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def escaped(text: str) -> str:
    """Return it so that it stays text, in an element or in an attribute."""
    return html.escape(fit_for_xml(text))
