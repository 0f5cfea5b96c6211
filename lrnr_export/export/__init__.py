"""One module for each form: a network in, an ONNX graph out. And the record that it carries."""
