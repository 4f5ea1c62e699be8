"""The page's SVG and HTML. Each drawing is a list of pieces, of which a frame sends only the new ones."""
