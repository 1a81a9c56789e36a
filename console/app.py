"""The console's entry point."""

import streamlit as st

from console import markup

st.set_page_config(layout="wide")
markup.install()
st.navigation(
    [
        st.Page("views/this_week.py", title="This week", default=True),
        st.Page("views/overview.py", title="Overview"),
        st.Page("views/state.py", title="State"),
        st.Page("views/trace.py", title="Trace"),
        st.Page("views/brief_page.py", title="Brief", url_path="brief"),
        st.Page("views/history.py", title="History"),
        st.Page("views/performance.py", title="Performance"),
        st.Page("views/data.py", title="Data"),
        st.Page("views/glossary.py", title="Glossary"),
    ],
    position="top",
).run()
