"""Proposers that say what each table holds and where its ids are: one for each tool, and the shapes of no tool."""
