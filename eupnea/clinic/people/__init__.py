"""Who uses the clinic, and what each may do."""
