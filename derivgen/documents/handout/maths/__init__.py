"""The author's own formulas on paper: read with their macros, fitted to the line, and written for each engine."""
