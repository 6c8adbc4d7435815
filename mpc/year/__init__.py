"""The year plan: what water in each well is worth, week by week."""
