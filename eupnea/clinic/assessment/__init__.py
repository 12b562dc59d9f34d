"""From a result and a clinician's corrections to figures and concerns."""
