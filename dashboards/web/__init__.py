"""The browser dashboard: a small server, and the page in static/."""
