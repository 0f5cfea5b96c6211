"""Functions of one variable, as formulas, tables or Python: each becomes one polyline."""
