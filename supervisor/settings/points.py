"""A site's points: which ones it has, and where its PLC keeps them."""

from supervisor.settings.site import SiteSettings


def require_mappable(site: SiteSettings) -> None:
    """Raises SettingError if `opcua` does not fit the equipment."""
