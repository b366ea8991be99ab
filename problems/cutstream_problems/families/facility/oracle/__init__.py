"""Values and cuts from transportation problems."""
