"""The ways to segment. Each gives thresholds and two cuts, as `stages.Stages` describes."""
