"""The `heavytails` command: one module for each subcommand."""
