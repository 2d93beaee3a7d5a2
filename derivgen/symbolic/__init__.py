"""The bridge to SymPy. Importing it takes half a second, so nothing does until a problem needs it."""
