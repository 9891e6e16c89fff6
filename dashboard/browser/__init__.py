"""The browser's side: plain scripts and style sheets, with no build step."""
