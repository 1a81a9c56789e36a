"""Failures of the method that a user can understand and remedy."""


class MethodError(Exception):
    """The message names the cause and a remedy."""


class NotEnoughHistory(MethodError):
    """The labelled record is too short, or too quiet, to train on."""


class EncoderUnavailable(MethodError):
    """The text encoder cannot be loaded."""
