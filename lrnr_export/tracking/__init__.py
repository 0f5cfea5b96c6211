"""Front tracking: cells, Riemann problems, the tracker, and the fronts that it leaves."""
