"""What the `xva` command's subcommands do."""


class CommandError(Exception):
    """A failure that is told to the user in a sentence, with no traceback."""
