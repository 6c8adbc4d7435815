"""Users' files: weather, prices and loads in, results out."""
