"""All that needs torch: a folder for each trainable model."""
