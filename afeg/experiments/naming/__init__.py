"""When credit for the people whom a positive will name pays, on simulated programmes."""
