"""The one error and the one warning that tiltband raises on purpose."""


class TiltbandError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the fix."""


class TiltbandWarning(UserWarning):
    """A result that was computed but deserves less trust than usual."""


def missing_extra(feature: str, extra: str) -> TiltbandError:
    """The error for a feature whose optional dependencies are not installed."""
    return TiltbandError(
        f"{feature} needs the '{extra}' extra. In a clone of tiltband, run: "
        f'pip install ".[{extra}]"'
    )
