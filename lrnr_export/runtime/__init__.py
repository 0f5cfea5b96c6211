"""Running a model: providers, grids, and verification."""
