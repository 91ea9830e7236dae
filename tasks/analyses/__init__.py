"""The analyses: a package for each section of keelmark.toml. `registry` lists them."""
