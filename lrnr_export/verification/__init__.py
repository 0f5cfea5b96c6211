"""Judging a runtime against the reference: probes, tolerances, checks and the report."""
