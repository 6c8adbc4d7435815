"""CSV files and workbooks as meters and markets export them, for prices and loads."""
