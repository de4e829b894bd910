"""What must be true of any reading. It runs after every one, whatever the layout and whoever wrote the mapping."""
