"""The networks of Harvill et al. (2022), as published."""
