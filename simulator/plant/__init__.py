"""The simulated equipment as it really behaves."""
