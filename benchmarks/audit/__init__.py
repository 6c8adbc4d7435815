"""Audit the logs of seeded plants, with and without a planted fault."""
