"""Live models: the data are inputs of the graph.

`solving.py` is the overview, and `lax_hopf.py` the formula. In the order of the data:

    ranges, diagram, road       the fixed part: each law in concave form, the cells and the nodes
    inputs, choices, data       which curves are inputs, how long each is, and what a user gives
    tensors, knots              arithmetic that is either done by NumPy or written as a graph
    nodes                       the flow through the nodes in each step
    triangular, searching       the sources of a point
    network, hints              the public object, its graph, and what its file tells a consumer
    blur, trials                what cells and steps lose of a curve, and random days to try

A member of a batch is one row of every input.
"""
