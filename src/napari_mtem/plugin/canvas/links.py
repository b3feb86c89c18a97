"""Ties from a layer to our own objects, through its metadata."""

from typing import Any

_PREFIX = "mtem_"


class Link:
    def __init__(self, target: Any) -> None:
        self.target = target

    def __deepcopy__(self, memo: Any) -> "Link":
        return Link(None)


def links(**targets: Any) -> dict[str, Link]:
    return {_PREFIX + key: Link(target) for key, target in targets.items()}


def linked(metadata: dict[str, Any], key: str) -> Any:
    link = metadata.get(_PREFIX + key)
    return link.target if isinstance(link, Link) else None
