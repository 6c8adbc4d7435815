"""The plants on which `mcs` has to beat tuned `rules`. Run `make proving-ground`."""
