"""Front tracking: a layout and a resolution in, fronts out. Begin with `driver.py`."""
