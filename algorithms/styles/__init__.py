"""Layer styles, as QML text: they are made in the background, where no layer may be touched."""
