"""What the compiled backends share.

Known labels cut the graph into *pieces*, and a new result changes only its own. Each piece is trees hanging
off a *core*, which may be empty. The trees are solved exactly here, and a backend supplies the cores.
"""
