"""Road capacity expansion under logit route choice."""
