"""From a survey's columns to design matrices, and from their coefficients back to named effects."""
