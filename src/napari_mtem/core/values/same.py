"""Keys that go by which object something is."""


class Same:
    """It equals another only if both hold the very same object. Unlike an `id`, it keeps that object alive."""

    __slots__ = ("held",)

    def __init__(self, held: object) -> None:
        self.held = held

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and other.held is self.held

    def __hash__(self) -> int:
        return id(self.held)
