"""What a reader knows at each place of a file."""
