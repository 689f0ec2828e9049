"""Readers of operators' area files. `reader.read_drawing` chooses among them."""
