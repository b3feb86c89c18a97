"""Numbers as people type them, on a system of any language."""

import re

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)")
_SIGNS = str.maketrans("\u066b\u2212", ".-")  # the Arabic decimal sign and the true minus


def parse_number(text: str) -> float | None:
    """Return the number in a text, or None. A point and a comma both mark decimals, and never thousands."""
    text = text.translate(_SIGNS).strip()
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def counted(count: int, thing: str) -> str:
    """Return a number of things in words, such as "1 line" or "2 lines"."""
    return f"{count} {thing}" if count == 1 else f"{count} {thing}s"
