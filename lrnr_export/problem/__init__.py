"""What the user states: flux, initial profile, formulas, tables, the problem file."""
