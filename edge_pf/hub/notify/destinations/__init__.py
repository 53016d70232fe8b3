"""One attempt to deliver one message: by HTTP, by mail, or through Apprise. Nothing here quotes a URL."""
