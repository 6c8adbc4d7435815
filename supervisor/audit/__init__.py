"""Audit a plant from its readings: fit a model, replay the log, and price what is wrong."""
