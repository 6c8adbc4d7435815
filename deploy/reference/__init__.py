"""The reference of settings, commands and points, as it follows from the code."""
