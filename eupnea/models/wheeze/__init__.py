"""The wheeze network."""
