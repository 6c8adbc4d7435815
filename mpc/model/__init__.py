"""The MIQP, with a file for each component."""
