"""What every layer shares: arrays of sound, spans of time, the rules of trust, and writing without loss."""
