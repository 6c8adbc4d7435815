"""Can a price on overlap win back what interference costs? An experiment on the year plan alone."""
