"""The adaptive method: one U-Net for an overview and one that reads, on any picture, then two cuts."""
