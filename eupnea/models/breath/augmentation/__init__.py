"""What the breath network trains on: labelled mel spectrograms, and the transforms that vary them."""
