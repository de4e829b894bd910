"""The testing problem and the policies that play it, through the oracle protocol alone."""
