"""The ONNX file around a graph: writing it, the record that it carries, and opening it."""
