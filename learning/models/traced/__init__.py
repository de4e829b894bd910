"""The model of traced contacts, where only positives were asked whom they had met."""
