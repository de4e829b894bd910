"""What a cell means: an id, a result, a number or a level, in all their spellings."""
