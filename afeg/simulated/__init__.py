"""Simulated surveys, and simulated faults in real ones."""
