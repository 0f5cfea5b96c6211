"""Point location among fronts: which front lies just left of (x, t), as tables and as a graph."""
