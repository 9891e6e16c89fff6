import streamlit as st

from dashboard.shell import run

PAGES = ("Explore", "Cutoffs", "Rules", "Learn", "Report", "Data")

st.set_page_config(page_title="BMCM", layout="wide", initial_sidebar_state=340)
pages = {title: st.Page(f"views/{title.lower()}/page.py", title=title, url_path=title.lower()) for title in PAGES}
run(st.navigation(list(pages.values()), position="top"), pages)
