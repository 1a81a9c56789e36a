"""Failures of the method that a user can understand and remedy."""


class MethodError(Exception):
    """The message names the cause and a remedy."""


class NotEnoughHistory(MethodError):
    """The labelled record is too short, or too quiet, to train on."""


class EncoderUnavailable(MethodError):
    """The text encoder cannot be loaded."""


class InputError(MethodError, ValueError):
    """A table or an argument that a caller gave cannot be used."""


class InputWarning(UserWarning):
    """A part of a caller's table was left out, or looks wrong."""
