"""Whom a positive will name: how many people, and of what kinds."""
