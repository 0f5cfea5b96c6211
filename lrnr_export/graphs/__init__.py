"""Operator graphs as plain data, and the pieces that several forms share."""
