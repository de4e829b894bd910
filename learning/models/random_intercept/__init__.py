"""The random-intercept logistic regression of traced contacts, where only positives were asked whom they had met."""
