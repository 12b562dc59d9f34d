"""Made-up sound with a known truth. It proves plumbing, never accuracy."""
