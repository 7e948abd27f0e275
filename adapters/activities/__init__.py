"""A watch's or a training log's FIT, GPX or TCX file, as context beside a motion sensor."""
