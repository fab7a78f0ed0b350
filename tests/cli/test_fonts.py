"""IDs in scripts that matplotlib's own font lacks."""

import io
import warnings

from leaklocus.render.figure import new_figure

# STIXGeneral comes with matplotlib and has the first. Unicode has assigned neither of the others.
IN_ANOTHER_FONT = "の"
IN_NO_FONT = "\u0378\u0379"


def drawn(title):
    figure = new_figure(1, 1)
    text = figure.suptitle(title)
    with warnings.catch_warnings(record=True, action="always") as caught:
        figure.savefig(io.BytesIO(), format="png")
    return text.get_fontfamily(), [str(warning.message) for warning in caught]


def test_another_installed_font_draws_what_the_usual_one_lacks():
    families, warned = drawn(f"node {IN_ANOTHER_FONT}")
    assert len(families) == 2
    assert not warned


def test_characters_in_no_font_get_one_warning():
    _, [warning] = drawn(f"node {IN_NO_FONT}")
    assert "shows boxes" in warning
