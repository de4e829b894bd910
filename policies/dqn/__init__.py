"""The paper's deep Q-network baseline.

A node's Q-value depends only on nodes within two edges of it, so every pass of the network here runs on
those neighbourhoods alone. The numbers are those of a pass over the whole graph.
"""
