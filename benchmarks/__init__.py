"""Scripts that measure and print. docs/results.md has their commands and figures."""
