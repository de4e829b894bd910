"""The survey model's terms, and how they are fitted and checked."""
