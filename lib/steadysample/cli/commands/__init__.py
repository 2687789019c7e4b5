"""One module per subcommand: its flags, and how its result prints."""
