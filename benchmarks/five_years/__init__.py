"""Years on end under `mcs` and tuned `rules`, on De Bilt's weather from April 2021."""
