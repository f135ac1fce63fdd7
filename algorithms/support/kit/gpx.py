"""The kit's sites as waypoints."""

from __future__ import annotations

from html import escape

from ..writing.formats import xml_safe
from .contents import AGAIN, BASE, SPARE, Kit

# Garmin's names, which most receivers and apps know.
_SYMBOLS = {BASE: "Flag, Blue", AGAIN: "Flag, Red", SPARE: "Pin, Green"}


def gpx(kit: Kit) -> str:
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="Halton Sampling" xmlns="http://www.topografix.com/GPX/1/1">',
    ]
    for site in kit.sites:
        about = ", ".join(filter(None, [site.use, site.stratum if site.waypoint == site.id else site.id]))
        texts = {"name": site.waypoint, "cmt": about, "desc": about, "sym": _SYMBOLS[site.role], "type": site.role}
        elements = "".join(f"<{tag}>{escape(xml_safe(text))}</{tag}>" for tag, text in texts.items())
        lines.append(f'<wpt lat="{site.lat:.8f}" lon="{(site.lon + 180) % 360 - 180:.8f}">{elements}</wpt>')
    return "\n".join([*lines, "</gpx>\n"])
