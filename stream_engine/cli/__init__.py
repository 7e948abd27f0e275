"""The `stridestream` command, one file per subcommand."""
