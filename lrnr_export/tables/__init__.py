"""Tables of numbers, and the reader of the files that hold them."""
