"""The Streamlit review console, and the brief. It reads what was published and writes only reviews."""

from bsli.moves import keep_old_paths

keep_old_paths()
