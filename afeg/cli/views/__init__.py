"""Each result as the terminal shows it."""
