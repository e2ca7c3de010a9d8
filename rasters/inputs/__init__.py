"""The one way in: from layers, paths, addresses and arrays to scenes, series and plain bands.

What a file states wins, then what its values make certain, then the rules about names.
"""
