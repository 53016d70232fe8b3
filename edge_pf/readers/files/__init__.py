"""From a file's bytes to rows of text: unpacking, encodings, separators and headers, whole or as it grows."""
