from pathlib import Path

import streamlit as st

from dashboard.shell import run

TITLES = ("Explore", "Cutoffs", "Rules", "Validate", "Learn", "Report", "Data")
PAGES = [title for title in TITLES if (Path(__file__).parent / "views" / title.lower() / "page.py").exists()]

st.set_page_config(page_title="BMCM", layout="wide", initial_sidebar_state=340)
pages = {title: st.Page(f"views/{title.lower()}/page.py", title=title, url_path=title.lower()) for title in PAGES}
run(st.navigation(list(pages.values()), position="top"), pages)
