"""A mask that is kept for later, in an eighth of the memory."""

from dataclasses import dataclass

import numpy as np

from napari_mtem.core.values.arrays import Box, Mask, overlap, relative, size_of


@dataclass(frozen=True)
class PackedMask:
    """The pixels of a box of a picture, eight to a byte. Equal masks are equal."""

    box: Box
    bits: bytes  # row by row, each padded to whole bytes

    @classmethod
    def of(cls, box: Box, mask: Mask) -> "PackedMask":
        return cls(box, np.packbits(mask, axis=1).tobytes())

    @staticmethod
    def bytes_for(box: Box) -> int:
        height, width = size_of(box)
        return height * -(-width // 8)

    def __getitem__(self, box: Box) -> Mask:
        """Return any box of the picture."""
        mask = np.zeros(size_of(box), bool)
        if shared := overlap(box, self.box):
            rows, columns = relative(shared, self.box)
            packed = np.frombuffer(self.bits, np.uint8).reshape(size_of(self.box)[0], -1)
            bits = np.unpackbits(packed[rows, columns.start // 8 : -(-columns.stop // 8)], axis=1)
            mask[relative(shared, box)] = bits[:, columns.start % 8 :][:, : size_of(shared)[1]]
        return mask
