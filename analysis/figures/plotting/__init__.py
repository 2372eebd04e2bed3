"""Tables → charts → pixels and vectors. Only `draw` imports Matplotlib."""
