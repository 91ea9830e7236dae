"""The work of `keelmark add`: from a file to its dataset and a first analysis in keelmark.toml."""
