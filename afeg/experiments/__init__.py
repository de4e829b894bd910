"""The paper's four experiments: ``setups`` lists tasks, ``tasks`` runs one, and ``reproduce`` runs them all."""
