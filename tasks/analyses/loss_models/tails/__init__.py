"""How far a tail can be trusted: its recorded part, its own history, and other thresholds and families."""
