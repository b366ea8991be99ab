"""Values and cuts from rank lists."""
