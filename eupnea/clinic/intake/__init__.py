"""From an upload to a stored result."""
