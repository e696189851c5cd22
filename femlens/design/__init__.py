"""What the user asked for: validated, immutable, and loaded from TOML."""
