"""Models whose terms the user states."""
