"""Follows a mapping. Nothing here chooses what a table or a column is."""
