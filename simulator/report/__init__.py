"""The report of one simulation run, as one HTML file that needs no network."""

from simulator.report.page import render

__all__ = ["render"]
