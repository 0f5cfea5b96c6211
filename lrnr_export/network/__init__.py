"""The LRNR as data: factors, layers, coefficients, and the NumPy reference."""
