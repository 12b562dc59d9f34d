"""Many recordings: finding them, spreading them over workers, keeping the results."""
