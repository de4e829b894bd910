"""Exact inference on cores, compiled.

``ordering`` chooses an elimination order, ``cliques`` turns it into a junction tree, and ``calibration``
passes the messages with the loops in ``tables``. ``planning`` does once what the graph alone decides.
"""
