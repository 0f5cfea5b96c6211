"""One module for each form: what it accepts, its limits, its rounding and its graph."""
