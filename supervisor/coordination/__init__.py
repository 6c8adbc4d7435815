"""What neighbours tell each other, and how they come to one plan."""
