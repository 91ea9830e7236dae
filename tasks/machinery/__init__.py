"""What the stages and the analyses stand on. Nothing here knows of any one analysis."""
