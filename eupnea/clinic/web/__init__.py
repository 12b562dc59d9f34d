"""The routes, and what their answers share. The pages themselves are in `pages/`."""
