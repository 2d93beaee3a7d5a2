"""The author's own lines and words in a derivation: `steps:` with a reason for each, and `note:`."""
