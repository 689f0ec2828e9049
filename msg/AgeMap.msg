# From the System Manager, every few seconds. The grid covers the boundary's bounding box, with
# cell edges on multiples of the cell size. Cell (column i, row j) has the number i * rows + j,
# counted from the south-west corner.
float64 stamp  # s on the graph's clock
float32[] ages  # s
