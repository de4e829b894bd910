"""What every layer shares: errors, array types, compilation, progress and safe writing."""
