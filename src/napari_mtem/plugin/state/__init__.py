"""A viewer's open fragments and notices. It announces by signals, and knows no action or widget."""
