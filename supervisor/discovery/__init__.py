"""From a building system's variables to a draft of the point mapping."""
