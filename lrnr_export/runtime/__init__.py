"""Running a model: providers, sessions and grids."""
