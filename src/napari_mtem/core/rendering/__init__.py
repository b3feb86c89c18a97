"""How things look: colours, display normalization, and the synthetic sample."""
