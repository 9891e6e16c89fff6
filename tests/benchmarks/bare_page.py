"""The baseline of the live benchmark: one slider and one chart."""

import plotly.graph_objects as go
import streamlit as st

value = st.slider("Cutoff", 0, 1000, 0)
st.plotly_chart(go.Figure(go.Bar(x=["a", "b"], y=[value, 1000 - value], text=[value, ""])), key="chart")
