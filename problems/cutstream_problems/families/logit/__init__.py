"""Decisions that steer the logit choices of several segments."""
