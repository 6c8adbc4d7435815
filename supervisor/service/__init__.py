"""The daemon as a process: its start, its clock, its health and its logs."""
