"""What the distance between a year under `mcs` and the bound is made of."""
