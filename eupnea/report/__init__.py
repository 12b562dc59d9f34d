"""Results for people: terminal, CSV, HTML and pictures."""
