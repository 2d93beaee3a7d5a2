"""Local derivatives: one small entry for each operation. Every method draws on these."""
