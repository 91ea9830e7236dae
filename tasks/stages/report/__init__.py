"""The report: a section for each analysis, made of blocks, laid out as one HTML file."""
