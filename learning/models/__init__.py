"""Each model's terms, prior and file: from parameters to potentials."""
