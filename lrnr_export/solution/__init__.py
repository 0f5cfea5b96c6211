"""The entropy solution: cells, front tracking, characteristics, and the oracles."""
