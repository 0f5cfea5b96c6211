"""Entropy solutions of u_t + F(u)_x = 0 as verified ONNX networks, with no training.

    problem = Problem("burgers", (0, 1), 0.5, "sin(2*pi*x)", boundary="periodic")
    network = build_network(problem, size=256)      # network(x, t) is the reference
    model = to_onnx(network, form="fast")
    report = verify(model)
    save_model(model, "sine.onnx")

The names here and in `lrnr_export.lrnr` are the public interface; all else may change.
Each is imported when it is first used, so the reference never loads ONNX.
"""

import lazy_loader

from lrnr_export._version import __version__ as __version__

# The names are listed once, in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
