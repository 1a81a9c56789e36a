"""Altair charts. Text and neutral lines use currentColor, so they follow the light or dark theme."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import altair as alt
import streamlit as st
from altair.utils.schemapi import disable_debug_mode

# Altair otherwise validates every part of a chart as it is made, and then the whole, which takes most of a page's
# time. The tests validate each chart instead. Give channels as objects, too: a bare string or dict has Altair hash
# its whole schema.
disable_debug_mode()

BLUE, ORANGE, GREEN, PINK, GREY = "#2f86c9", "#d9800b", "#009e73", "#cc79a7", "#8a8f98"
INK: Any = "currentColor"


def data(records: Iterable[Mapping[str, object]]) -> alt.InlineData:
    return alt.InlineData(values=list(records))


def either(field: str, value: object, otherwise: object) -> dict[str, Any]:
    """The arguments of a channel such as `alt.OpacityValue`, for `value` where a row's `field` is true."""
    return {"condition": {"test": f"datum.{field}", "value": value}, "value": otherwise}


def layered(*layers: alt.Chart, height: int) -> alt.LayerChart:
    # A layer without rows would be a picture without a name to a screen reader.
    drawn = [one for one in layers if getattr(one.data, "values", None) != []] or list(layers)
    # Streamlit would draw a large chart on a canvas, which knows no currentColor.
    return alt.LayerChart(layer=drawn, height=height, usermeta={"embedOptions": {"renderer": "svg"}})


def noon(day: date) -> str:
    """A bare date is midnight in UTC to a browser, and so the day before in America."""
    return f"{day}T12:00:00"


def draw(chart: Any, description: str) -> None:
    """`description` is for screen readers."""
    st.vega_lite_chart(spec=chart.to_dict(validate=False), width="stretch", alt=description)
