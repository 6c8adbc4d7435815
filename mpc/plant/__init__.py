"""What a site is made of, and the state it is in."""
