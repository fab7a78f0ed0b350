"""Fonts for the characters that matplotlib's own lacks, such as those of Chinese IDs."""

from collections.abc import Sequence

from matplotlib.font_manager import FontEntry, FontProperties, findfont, fontManager, weight_dict
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


class MissingCharacters(UserWarning):
    """No installed font has some characters of a figure."""


def add_fallback_fonts(texts: Sequence[Text]) -> list[str]:
    """Give the texts installed fonts for what theirs lacks. Returns the characters left."""
    characters = {character for text in texts for character in text.get_text()} - {"\n"}
    missing = characters - _drawn_by(findfont(FontProperties()), characters)
    if not missing:
        return []
    drawn_by_family = {name: _drawn_by(file, missing) for name, file in _regular_fonts().items()}
    families = []
    for family in sorted(drawn_by_family, key=lambda name: -len(drawn_by_family[name])):
        if missing & drawn_by_family[family]:
            families.append(family)
            missing -= drawn_by_family[family]
    for text in texts:
        if not text.get_text().isascii():
            text.set_fontfamily([*text.get_fontfamily(), *families])
    return sorted(missing)


def _regular_fonts() -> dict[str, str]:
    """By family, the file of its upright font nearest to the normal weight."""

    def distance(font: FontEntry) -> int:
        weight = weight_dict[font.weight] if isinstance(font.weight, str) else font.weight
        return abs(weight - weight_dict["normal"])

    files: dict[str, str] = {}
    for font in sorted(fontManager.ttflist, key=lambda font: (font.name, distance(font))):
        # The font of last resort has a box for every character.
        if font.style == "normal" and "lastresort" not in font.name.casefold().replace(" ", ""):
            files.setdefault(font.name, font.fname)
    return files


def _drawn_by(font_file: str, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(font_file)
    except (OSError, RuntimeError):  # matplotlib's list of fonts outlives their files
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
