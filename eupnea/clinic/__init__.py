"""A server that shows patients' recordings to their clinicians. Call `hosting.start.open_clinic` first."""
