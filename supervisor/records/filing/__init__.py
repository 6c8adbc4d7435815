"""The yearly filing that a permit asks for."""
