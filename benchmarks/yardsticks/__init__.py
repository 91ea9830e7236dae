"""What Keelmark is measured against: peers, and plain implementations written afresh."""
