"""The market and its logit choices."""
