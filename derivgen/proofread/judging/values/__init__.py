"""Numbers that carry their derivatives, and small arrays of them."""
