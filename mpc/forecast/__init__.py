"""What a site expects: demand, its margins, and what the wells will give."""
