"""keelmark.toml: reading it, and checking it as a whole. Each analysis has the settings of its own section."""
