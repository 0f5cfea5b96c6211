"""The ONNX file around a graph: writing it, the record that it holds, and opening it."""
