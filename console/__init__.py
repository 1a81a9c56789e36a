"""The Streamlit review console. It reads what was published and writes only reviews."""
