"""Torch networks, the forest, and the LightningModules that train them."""
