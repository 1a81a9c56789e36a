"""The console's entry point: one state's trace, step by step."""

import streamlit as st

from warehouse import published
from warehouse.errors import UserError
from warehouse.home import Home

st.set_page_config(page_title="BSLI", layout="wide")
try:
    con = published.connect(Home.locate())
except UserError as error:
    st.info(str(error))
    st.stop()

with con:
    if con.execute("SELECT is_simulated FROM home_info").fetchall()[0][0]:
        st.warning("Simulated data: nothing here describes a real place.")
    week = con.execute("FROM latest_decisions JOIN models USING (model_id) ORDER BY state").df().set_index("state")
    if week.empty:
        st.info("No week has been decided yet.")
        st.stop()
    decision = week.loc[st.selectbox("State", week.index)]
    st.title(f"{decision.name}, week ending {decision.week_end:%Y-%m-%d}")
    st.write(decision.reason)
    if isinstance(decision.encoder_note, str):
        st.text(decision.encoder_note)
    steps = con.execute("FROM decision_steps WHERE decision_id = ? ORDER BY step", [decision.decision_id]).df()
    for step in steps.itertuples():
        st.subheader(f"Step {step.step}: {step.evidence}")
        st.write(step.summary)
        where, key = "WHERE decision_id = ? AND step = ?", [decision.decision_id, step.step]
        st.table(con.execute(f"SELECT gate, passed, value, threshold, words FROM gate_results {where}", key).df())
        values = con.execute(f"SELECT action, query_cost, risk_to_go FROM action_values {where}", key).df()
        st.bar_chart(values, x="action", horizontal=True)
        st.write(step.why)
