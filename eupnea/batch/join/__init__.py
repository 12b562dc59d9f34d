"""Which files of a folder are one recording, and where in it each belongs."""
