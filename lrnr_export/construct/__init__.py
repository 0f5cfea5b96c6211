"""One module for each construction: a problem in, a network out."""
