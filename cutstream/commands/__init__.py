"""One module per subcommand, each with a `register(app)` function."""
