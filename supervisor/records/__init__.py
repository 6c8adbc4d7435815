"""What cycles leave behind: the journal, InfluxDB, the status and the filing."""
