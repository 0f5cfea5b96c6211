"""The equation: each flux and storage, its range of states, and their layout along x."""
