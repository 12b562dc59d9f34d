"""A stretch of sound to estimates of its rate, phases and wheezes."""
