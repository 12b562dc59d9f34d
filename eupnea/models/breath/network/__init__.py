"""The breath network: its mel front end, its encoder and output heads, and its losses."""
