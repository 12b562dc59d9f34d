"""What follows the breath network in the exported graph: rejection rules, trust, and their calibration."""
