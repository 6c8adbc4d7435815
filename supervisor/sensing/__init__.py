"""From readings to what a site knows: its state, its forecasts and its budgets."""
