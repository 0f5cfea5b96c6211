"""How far a network is from the entropy solution, and the size that an error asks for."""
