"""What a result is: its variables, its settings and its provenance. Only this reads `attrs`."""
