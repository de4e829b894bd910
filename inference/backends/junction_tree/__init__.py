"""Exact inference, compiled.

Known labels cut the graph into *pieces*. Each piece is trees hanging off a *core*, which may be empty.

- ``pieces`` finds the pieces and their cores.
- ``trees`` passes messages along the trees, in log space.
- ``ordering`` chooses the order in which to eliminate each core, and ``cliques`` turns it into a junction tree.
- ``calibration`` passes messages between the cliques, with the loops in ``tables``.
- ``solver`` runs those steps, and ``oracle`` is the public face.
"""
