"""What a reader brings to a chain: the definitions in force, and what the notation gives away."""
