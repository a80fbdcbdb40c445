"""The errors that are shown to users as a message, without a traceback."""


class JlsgevError(Exception):
    """A problem whose message names the cause and, where there is one, the remedy."""


class InputError(JlsgevError, ValueError):
    """Data or settings that cannot be used."""


class FitError(JlsgevError, RuntimeError):
    """A model that could not be fitted to the data."""
