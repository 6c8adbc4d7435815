"""Between plans: the outputs that meet the load as it is now. Pure functions, and no solver."""
