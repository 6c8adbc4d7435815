"""What the reports and `ates web` share: charts, styles and how numbers are written."""
