"""The page that `stridestream report` writes."""
