"""The one exception for mistakes in input."""


class InputError(ValueError):
    """A mistake in input. The message gives what was received, the rule and the remedy.

    Examples:
        >>> try:
        ...     av.Mls(degree=9)
        ... except av.InputError as error:
        ...     print(error)
        Mls's degree is 9, but must be a whole number from 0 to 6. Change it, ...
    """

    @property
    def message(self) -> str:
        """As it was raised: a `Note` where it names a setting, for a front end to word.

        Examples:
            >>> av.InputError("No samples.").message
            'No samples.'
        """
        given = self.args[0] if len(self.args) == 1 else None
        return given if isinstance(given, str) else str(self)
