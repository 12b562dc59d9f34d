"""A server that takes recordings from patients and shows them to clinicians. Call `start.open_clinic` first."""
