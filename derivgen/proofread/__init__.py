"""Checks the derivations that an author has written by hand, in the files where they stand."""
