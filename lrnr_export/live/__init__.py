"""Live models: the data are inputs of the graph. Begin with `network.py`, then `lax_hopf.py`."""
