"""The doubly nonnegative bound of a quadratic, which `auto` runs beside the boxes."""
