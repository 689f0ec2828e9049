"""The one error that means "the user's input is at fault"."""


class BadInput(Exception):
    """Its text names the file, the place and the fix. Commands print it and exit with 2."""
