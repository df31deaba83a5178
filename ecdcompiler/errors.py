"""The one error that users are meant to see."""


class InputError(ValueError):
    """Bad input or an impossible request. The message says what would work instead.

    >>> from ecdcompiler import InputError, Wait
    >>> try:
    ...     Wait(-5)
    ... except InputError as error:
    ...     print("duration_ns" in str(error))
    True
    """
