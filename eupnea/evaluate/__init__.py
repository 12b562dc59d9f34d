"""Methods against labels."""
