"""Which alarms are open, the ones that the hub raises itself, and telling people about them."""
