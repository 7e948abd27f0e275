"""Views of the results: terminal, browser and the report after a run."""
