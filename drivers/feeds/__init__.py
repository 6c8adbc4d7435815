"""Weather forecasts and market prices from public services."""
