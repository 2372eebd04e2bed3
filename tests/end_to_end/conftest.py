import pytest


@pytest.fixture
def drawn_without_pixels(monkeypatch):
    """Skip Matplotlib. A figure's file begins with "drawn" if each of its panels has content."""
    from analysis.figures.plotting import draw

    def has_content(chart, formats, warn):
        drawn = all(panel.lines or panel.heat_map for panel in chart.panels)
        return dict.fromkeys(formats, (b"drawn" if drawn else b"empty") + b"startxref\0\0\0\0IEND")

    monkeypatch.setattr(draw, "draw", has_content)
