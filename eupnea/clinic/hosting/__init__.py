"""Setting a clinic up and keeping it: its folder, settings, server and backups."""
