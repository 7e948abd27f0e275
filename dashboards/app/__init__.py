"""`stridestream app`: the browser dashboard, with set-up, control of a run, and past runs. See docs/app.md."""
