"""The last check of an answer, which takes no value from the search, and what follows when it fails."""
