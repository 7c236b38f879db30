"""The one exception for mistakes in input."""


class InputError(ValueError):
    """A mistake in input. The message gives what was received, the rule and the remedy."""

    @property
    def message(self) -> str:
        """As it was raised: a `Note` where it names a setting, for a front end to word."""
        given = self.args[0] if len(self.args) == 1 else None
        return given if isinstance(given, str) else str(self)
