"""What a supervisor and a PLC agree on, free of any protocol."""
