"""The default network: rate, phases and is-it-breathing."""
