"""The value of a side at one point, under one reading. Every array has the same small size on each axis."""
