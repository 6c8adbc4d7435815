"""A seeded campaign of faults against real daemons, a NATS cluster and InfluxDB on loopback."""
