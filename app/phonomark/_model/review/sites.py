"""The places on the chest where a heart is listened to, and the names that people write for them."""

import re

_NAMES = {
    "Aortic": ("a", "av", "ao", "aortic", "aorta", "rusb", "2rics"),
    "Pulmonary": ("p", "pv", "pulm", "pulmonary", "pulmonic", "lusb", "2lics"),
    "Erb's point": ("e", "erb", "erbs", "lmsb", "3lics"),
    "Tricuspid": ("t", "tv", "tri", "tricuspid", "llsb", "4lics"),
    "Mitral": ("m", "mv", "mit", "mitral", "apex", "apical"),
}
SITES = tuple(_NAMES)


def site_named(text: str) -> str:
    """Return the site that a text such as `AV` or `mitral area` names, or an empty string if it names none."""
    word = re.sub(r"\W|area|valve|point|site", "", text.casefold())
    return next((site for site, names in _NAMES.items() if word in names), "")
