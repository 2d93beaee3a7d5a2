"""A formula as the runs of equal sides that a reader sees in it."""
