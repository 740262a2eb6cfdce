"""Error-rate figures, and the published curves to draw beside them."""
