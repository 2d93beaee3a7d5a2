"""For a link that no reading confirms: whether it is the author's fault, what the slip is, and what is true."""
