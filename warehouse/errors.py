"""The errors that are shown to people without a traceback."""


class UserError(Exception):
    """Something a person can put right. The message names the cause and the remedy."""


class StorageFault(UserError):
    """A file of the home is damaged, or cannot be written. Unlike a mistyped command, it is told to those on call."""
