"""What the encoders with optional dependencies share."""

from importlib import metadata

from tiltband.errors import missing_extra


def installed_versions(feature: str, extra: str, *packages: str) -> dict[str, str]:
    """The packages' versions, found without the seconds that importing them takes."""
    try:
        return {package: metadata.version(package) for package in packages}
    except metadata.PackageNotFoundError:
        raise missing_extra(feature, extra) from None


def first_line(error: Exception) -> str:
    """A library's error, short enough for a message of ours."""
    lines = str(error).strip().splitlines()
    return lines[0][:200] if lines else type(error).__name__
