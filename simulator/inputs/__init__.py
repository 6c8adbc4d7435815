"""What happens to a site from outside: weather, demand and prices."""
