"""What a fit says of itself: its table, its checks and its doubts."""
