"""The `gsdec` command: one subcommand a file."""
