"""The simulated PLC: its handshake, its own control and its OPC UA server."""
